#include "ingest/bytes/read_monitor.h"

#include <utility>

namespace subsum::detail {

void ReadMonitor::note(const std::string& text) {
  const std::scoped_lock lock(mutex_);
  if (noted_.insert(text).second) notes_.push_back(text);
}

void ReadMonitor::count(const std::string& text, const std::string& singular, std::uint64_t more) {
  const std::scoped_lock lock(mutex_);
  counts_[{text, singular}] += more;
}

std::vector<std::string> ReadMonitor::take_notes() {
  const std::scoped_lock lock(mutex_);
  for (const auto& [wordings, count] : std::exchange(counts_, {})) {
    const auto& [text, singular] = wordings;
    notes_.push_back(std::to_string(count) + " " +
                     (count == 1 && !singular.empty() ? singular : text));
  }
  return std::exchange(notes_, {});
}

}  // namespace subsum::detail
