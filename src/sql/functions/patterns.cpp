// Regular expressions. RE2 matches in time linear in the text, whatever the pattern.

#include <fmt/format.h>
#include <re2/re2.h>

#include <array>
#include <map>
#include <memory>

#include "base/text/utf8.h"
#include "sql/functions/functions.h"
#include "sql/limits.h"

namespace subsum::detail::sql {
namespace {

// The latest patterns are kept, since a query tries the same few on every row.
const RE2& compiled(const std::string& pattern, std::string_view flags) {
  constexpr std::size_t kMostKept = 16;
  thread_local std::map<std::string, std::unique_ptr<RE2>> kept;
  std::string whole;
  for (const char flag : flags) {
    if (flag != 'i' && flag != 's' && flag != 'c' && flag != 'g')
      throw UsageError(fmt::format("{} are not flags such as i, s and g", excerpt(flags)));
    if (flag == 'i' || flag == 's') whole += fmt::format("(?{})", flag);
  }
  whole += pattern;
  if (const auto found = kept.find(whole); found != kept.end()) return *found->second;
  auto made = std::make_unique<RE2>(whole, RE2::Quiet);
  if (!made->ok()) {
    throw UsageError(
        fmt::format("{} is not a regular expression: {}", excerpt(pattern), made->error()));
  }
  if (kept.size() == kMostKept) kept.clear();
  return *(kept[whole] = std::move(made));
}

std::string optional_text(Arguments arguments, std::size_t position) {
  return position < arguments.size() ? text_in(arguments[position]) : "";
}

// Each instruction of a pattern may have to look at each byte.
std::string text_for(const RE2& pattern, const Cell& cell) {
  std::string text = text_in(cell);
  check_search(text.size(), static_cast<std::size_t>(pattern.ProgramSize()));
  return text;
}

template <bool kIsWhole>
Cell matches(Arguments arguments) {
  const RE2& pattern = compiled(text_in(arguments[1]), optional_text(arguments, 2));
  const std::string text = text_for(pattern, arguments[0]);
  return truth_cell(kIsWhole ? RE2::FullMatch(text, pattern) : RE2::PartialMatch(text, pattern));
}

Cell extract(Arguments arguments) {
  const RE2& pattern = compiled(text_in(arguments[1]), optional_text(arguments, 3));
  const std::int64_t group = arguments.size() > 2 ? integer_in(arguments[2]) : 0;
  if (group < 0 || group > pattern.NumberOfCapturingGroups())
    throw UsageError(fmt::format("{} has no group {}", excerpt(pattern.pattern()), group));
  const std::string text = text_for(pattern, arguments[0]);
  std::vector<re2::StringPiece> groups(static_cast<std::size_t>(group) + 1);
  const bool is_found = pattern.Match(text, 0, text.size(), RE2::UNANCHORED, groups.data(),
                                      static_cast<int>(groups.size()));
  return is_found ? std::string(groups.back()) : std::string();
}

Cell replace(Arguments arguments) {
  const std::string flags = optional_text(arguments, 3);
  const RE2& pattern = compiled(text_in(arguments[1]), flags);
  const std::string replacement = text_in(arguments[2]);
  if (std::string problem; !pattern.CheckRewriteString(replacement, &problem))
    throw UsageError(fmt::format("{} cannot replace a match: {}", excerpt(replacement), problem));
  std::string text = text_for(pattern, arguments[0]);
  if (flags.find('g') == std::string::npos) {
    RE2::Replace(&text, pattern, replacement);
  } else if (text.size() * replacement.size() <= 8 * kMostTextBytes) {
    // The search for each match may run to the end of the text, though seldom does.
    check_search(text.size(), text.size() / 16);
    RE2::GlobalReplace(&text, pattern, replacement);
  } else {
    throw UsageError("the text and its replacement are too long");
  }
  return text;
}

// Unlike LIKE, it ignores the case of letters beyond ASCII too.
Cell ilike(Arguments arguments) {
  const std::string like = text_in(arguments[1]);
  const std::string escape = optional_text(arguments, 2);
  if (escape.size() > 1) throw UsageError("ESCAPE takes one character");
  std::string pattern;
  for (std::size_t at = 0; at < like.size(); ++at) {
    const bool is_escaped = !escape.empty() && like[at] == escape[0] && at + 1 < like.size();
    if (is_escaped) ++at;
    pattern += !is_escaped && like[at] == '%'   ? ".*"
               : !is_escaped && like[at] == '_' ? "."
                                                : RE2::QuoteMeta({&like[at], 1});
  }
  const RE2& whole = compiled(pattern, "is");
  return truth_cell(RE2::FullMatch(text_for(whole, arguments[0]), whole));
}

}  // namespace

std::span<const Function> pattern_functions() {
  static constexpr std::array kFunctions{
      Function{"regexp_matches", matches<false>},
      Function{"regexp_full_match", matches<true>},
      Function{"regexp_extract", extract},
      Function{"regexp_replace", replace},
      Function{"ilike", ilike},
  };
  return kFunctions;
}

}  // namespace subsum::detail::sql
