#include "sql/sqlite/slow_functions.h"

#include <re2/re2.h>
#include <sqlite3.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "sql/limits.h"

namespace subsum::detail::sql {
namespace {

bool check_both_sizes(std::span<sqlite3_value*> values) {
  constexpr std::size_t kStepsThatTakeAWhile = 10'000;
  const auto text = static_cast<std::size_t>(sqlite3_value_bytes(values[0]));
  const auto pattern = static_cast<std::size_t>(sqlite3_value_bytes(values[1]));
  check_search(text, pattern);
  return text * pattern > kStepsThatTakeAWhile;
}

// SQLite repeats a character as often as a precision says, even once the text is over its limit.
bool check_repeats(std::span<sqlite3_value*> values) {
  static const RE2 repeats(R"(\.(\*|\d{8,})l*c)");
  const auto* format = values.empty() ? nullptr : sqlite3_value_text(values[0]);
  std::string precision;
  if (format == nullptr ||
      !RE2::PartialMatch(reinterpret_cast<const char*>(format), repeats, &precision))
    return false;
  const auto is_huge = [](sqlite3_value* value) {
    return std::abs(sqlite3_value_double(value)) > static_cast<double>(kMostTextBytes);
  };
  if (precision != "*" || std::ranges::any_of(values.subspan(1), is_huge))
    throw UsageError("the text that printf is asked for is too long");
  return true;
}

}  // namespace

std::span<const SlowFunction> slow_functions() {
  static constexpr auto kFunctions = std::to_array<SlowFunction>({
      {"like", 2, check_both_sizes},
      {"like", 3, check_both_sizes},
      {"glob", 2, check_both_sizes},
      {"instr", 2, check_both_sizes},
      {"replace", 3, check_both_sizes},
      {"trim", 2, check_both_sizes},
      {"ltrim", 2, check_both_sizes},
      {"rtrim", 2, check_both_sizes},
      {"json_patch", 2, check_both_sizes},
      {"printf", -1, check_repeats},
      {"format", -1, check_repeats},
  });
  return kFunctions;
}

}  // namespace subsum::detail::sql
