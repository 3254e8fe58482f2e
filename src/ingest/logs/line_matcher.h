#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "ingest/logs/pattern.h"

namespace subsum::detail {

/// Matches a few lines at once, with the results of `LogPattern::match`.
///
/// In most lines every field ends at the first place where it could. Those are matched a field at a
/// time, so that the processor can work on many lines side by side. Any other line is searched.
class LineMatcher {
 public:
  static constexpr std::size_t kMostLines = 64;  ///< Tuned: they stay in the nearest cache.
  static constexpr std::size_t kPadding = 64;    ///< The bytes after a line that must be readable.

  /// `count` is as for `LogPattern::match`.
  void match(const LogPattern& pattern, std::span<const std::string_view> lines, std::size_t count);

  /// One field of each line. It is a view of nothing where the line lacks it, or did not match.
  [[nodiscard]] std::span<const std::string_view> field(std::size_t place) const {
    return std::span(fields_[place]).first(lines_.size());
  }

  /// If the line did not match: the furthest field that was reached.
  [[nodiscard]] std::optional<std::size_t> failure(std::size_t line) const {
    return failures_[line];
  }

  /// What follows the last field.
  [[nodiscard]] std::string_view unread(std::size_t line) const {
    return {cursors_[line], ends_[line]};
  }

 private:
  template <typename TakeValue>
  void match_field(std::size_t place, TakeValue take_value);
  void match_field(std::size_t place);
  void search(std::size_t line, std::size_t count);

  const LogPattern* pattern_ = nullptr;
  std::span<const std::string_view> lines_;
  std::array<const char*, kMostLines> cursors_{};  // A null pointer once a line needs the search.
  std::array<const char*, kMostLines> ends_{};
  std::array<std::optional<std::size_t>, kMostLines> failures_;
  std::vector<std::array<std::string_view, kMostLines>> fields_;
  LogPattern::Match searched_;
};

}  // namespace subsum::detail
