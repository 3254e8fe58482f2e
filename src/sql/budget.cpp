#include "sql/budget.h"

#include <fmt/format.h>
#include <sqlite3.h>

#include <algorithm>

#include "sql/limits.h"

namespace subsum::detail::sql {

Budget::Budget(std::function<void()> poll)
    : poller_(std::move(poll)),
      allowed_(kMemoryBytes),
      sqlite_bytes_before_(sqlite3_memory_used()) {}

void Budget::allow_for(std::size_t values) { allowed_ += values * kMemoryBytesPerValue; }

void Budget::check() {
  // SQLite counts its memory only for the whole process, so this is what it has gained.
  const std::int64_t sqlite_bytes = sqlite3_memory_used() - sqlite_bytes_before_;
  if (spent_ + static_cast<std::size_t>(std::max<std::int64_t>(sqlite_bytes, 0)) > allowed_) {
    throw UsageError(fmt::format(
        "the query needs more than its {} MB of memory; look for a join without a condition, or a "
        "recursion without an end",
        allowed_ >> 20));
  }
  poller_.check();
}

}  // namespace subsum::detail::sql
