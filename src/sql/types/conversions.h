#pragma once

#include <string>
#include <utility>
#include <vector>

#include "sql/functions/calendar.h"
#include "sql/types/expr.h"

namespace subsum::detail::sql {

/// What typing a query needs to know, and what it has to tell the user.
struct TypingContext {
  Time now = Calendar::current().zone.to_wall(parse_time_argument("now"));
  std::vector<std::string> notes = {};

  /// Adds a note, unless it has been given.
  void note(const std::string& text);

  /// Adds a note if the expression, which may be missing, reads words among numbers.
  void note_words_read_as_null(const ExprPtr& expr);

  /// Adds a note if `type` is a time bucket that is coarser than `needed`. No unit at all is finer
  /// than a minute. `use` is such as "a comparison". With `step`, every cut is a multiple of it
  /// away from kFirstMonday, which may keep weeks or several minutes whole.
  void note_if_too_coarse(const Type& type, std::optional<TimeUnit> needed, std::string_view use,
                          std::optional<Duration> step = {});

  /// The same for what reads the first `length` characters of a time's text.
  void note_if_text_too_long(const Type& type, std::size_t length, std::string_view use);
};

/// The function that reads a column of numbers with words among them. Its use gets a note.
constexpr std::string_view kNumberAmongWords = "number_among_words";

/// The function that reads a number which may have a unit, as 12ms has, and refuses other words.
constexpr std::string_view kMeasure = "measure";

/// The two operands of a comparison.
using Pair = std::pair<ExprPtr, ExprPtr>;

/// A call of one of our functions that gives text or a number.
inline ExprPtr converted(std::string_view function, const ExprPtr& value) {
  return own_call(function, {.kind = Type::kText, .is_mixed = true}, {value});
}

// Each of these gives the value as one type, or throws UsageError if that makes no sense. `use`
// names what needs it, such as "sqrt".

ExprPtr as_number(const ExprPtr& value, std::string_view use);
ExprPtr as_condition(const ExprPtr& value);

/// An integer that counts microseconds from 1970. It keeps the value's grain and bucket.
ExprPtr as_instant(const ExprPtr& value, std::string_view use);

/// The same in UTC, whatever the zone.
ExprPtr as_universal(const ExprPtr& value, std::string_view use);

/// The reverse of `as_instant`. `instant` must be the start of a day if `kind` is kDate.
ExprPtr time_from(const ExprPtr& instant, Type::Kind kind, std::optional<TimeUnit> grain);

/// The time, marked as standing for a whole bucket if `source` does.
ExprPtr with_bucket_of(const Type& source, const ExprPtr& time);

/// The value as a result shows it: intervals become text.
ExprPtr as_shown(const ExprPtr& value);

/// The same for a function of text: counts also lose their ".0".
ExprPtr as_written(const ExprPtr& value);

/// The value as it should be sorted, grouped or compared with others of its column.
ExprPtr as_sorted(const ExprPtr& value);

/// The value with one of SQLite's collations, named in lower case.
ExprPtr collated(const ExprPtr& value, const std::string& collation);

/// A literal integer that no double holds becomes text, as such a key is. Other values stay.
ExprPtr with_every_digit(const ExprPtr& value);

/// Gives alternatives, such as the results of a CASE, one type, and returns it.
Type unify(Exprs& values);

}  // namespace subsum::detail::sql
