#include "sql/execute/sqlite/slow_functions.h"

#include <re2/re2.h>
#include <sqlite3.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "sql/functions/cells.h"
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

// Matching recurses for each wildcard, so SQLite's own functions have this limit too.
bool check_pattern(std::span<sqlite3_value*> values) {
  constexpr int kMostPatternBytes = 50'000;
  if (sqlite3_value_bytes(values[0]) > kMostPatternBytes)
    throw UsageError("the pattern of LIKE or GLOB is too long");
  return check_both_sizes(values);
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

using Texts = std::span<const std::string_view>;

// The pattern comes first. SQLite's texts end in a NUL.
Cell like(Texts texts) {
  return truth_cell(sqlite3_strlike(texts[0].data(), texts[1].data(), 0) == 0);
}
Cell glob(Texts texts) {
  return truth_cell(sqlite3_strglob(texts[0].data(), texts[1].data()) == 0);
}

Cell character_position(Texts texts) {
  const std::size_t at = texts[0].find(texts[1]);
  if (at == std::string_view::npos) return std::int64_t{0};
  const auto starts_character = [](char byte) { return (byte & 0xc0) != 0x80; };
  return 1 + std::ranges::count_if(texts[0].substr(0, at), starts_character);
}

// It stops once it is over the limit on a value, which SQLite then reports.
Cell replace_all(Texts texts) {
  std::string_view rest = texts[0];
  std::string done;
  while (!texts[1].empty() && done.size() <= kMostTextBytes) {
    const std::size_t at = rest.find(texts[1]);
    if (at == std::string_view::npos) break;
    done.append(rest.substr(0, at)).append(texts[2]);
    rest.remove_prefix(at + texts[1].size());
  }
  return std::move(done.append(rest));
}

}  // namespace

std::span<const SlowFunction> slow_functions() {
  static constexpr auto kFunctions = std::to_array<SlowFunction>({
      {"like", 2, check_pattern, like},
      {"like", 3, check_both_sizes},
      {"glob", 2, check_pattern, glob},
      {"instr", 2, check_both_sizes, character_position},
      {"replace", 3, check_both_sizes, replace_all},
      {"trim", 2, check_both_sizes},
      {"ltrim", 2, check_both_sizes},
      {"rtrim", 2, check_both_sizes},
      {"printf", -1, check_repeats},
  });
  return kFunctions;
}

}  // namespace subsum::detail::sql
