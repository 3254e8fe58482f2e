#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "base/text/notation.h"

namespace subsum::detail::sql {

/// While it lives, SQL on this thread reads values in this notation, and times in this zone.
/// Instants are the zone's wall times, so that days and months have their usual arithmetic.
class Locale {
 public:
  explicit Locale(TimeZone own_zone, Notation own_notation = {});
  Locale(const Locale&) = delete;
  Locale& operator=(const Locale&) = delete;
  ~Locale();

  /// The latest one, or else that of UTC.
  static Locale& current();

  /// Records that a comparison needed `value` to be `wanted`, such as "a number", and it is not.
  /// `wanted` must be a literal.
  void note_unread(std::string_view value, std::string_view wanted);

  /// Records that values of two sorts were put in order, as a number and a word.
  void note_unlike(std::string_view value, std::string_view other);

  /// A note for the first case of each kind since the last call.
  std::vector<std::string> take_notes();

  const TimeZone zone;
  const Notation notation;

 private:
  Locale* outer_;
  std::map<std::string_view, std::string> notes_;
};

}  // namespace subsum::detail::sql
