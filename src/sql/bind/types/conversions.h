#pragma once

#include <string>
#include <utility>
#include <vector>

#include "sql/bind/types/expr.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {

/// What typing a query needs to know, and what it has to tell the user.
struct TypingContext {
  Time now = Locale::current().zone.to_wall(parse_time_argument("now"));
  std::vector<std::string> notes = {};

  /// Adds a note, unless it has been given.
  void note(const std::string& text);
};

/// The two operands of a comparison.
using Pair = std::pair<ExprPtr, ExprPtr>;

/// A call of a function that reads text as a number, such as "number_or_null".
ExprPtr number_read_by(std::string_view function, const ExprPtr& text);

// Each of these gives the value as one type, or throws UsageError if that makes no sense. `use`
// names what needs it, such as "sqrt".

ExprPtr as_number(const ExprPtr& value, std::string_view use);
ExprPtr as_condition(const ExprPtr& value);

/// An integer that counts microseconds from 1970. It keeps the value's grain and bucket.
ExprPtr as_instant(const ExprPtr& value, std::string_view use);

/// The same in UTC, whatever the zone.
ExprPtr as_universal(const ExprPtr& value, std::string_view use);

/// The value, with a bucket of a year spelled so that no notation takes it for a number.
ExprPtr as_time_text(const ExprPtr& value);

/// The reverse of `as_instant`. `instant` must be the start of a day if `kind` is kDate. In an hour
/// that comes twice it is the earlier, unless it was made from a `source` in the later.
ExprPtr time_from(const ExprPtr& instant, Type::Kind kind, std::optional<TimeUnit> grain,
                  const ExprPtr& source = nullptr);

/// The time, marked as standing for a whole bucket if `source` does.
ExprPtr with_bucket_of(const Type& source, const ExprPtr& time);

/// The value as a result shows it: intervals become text.
ExprPtr as_shown(const ExprPtr& value);

/// The same for a function of text. Values keep their spelling, and counts lose their ".0".
ExprPtr as_written(const ExprPtr& value);

/// The value, for SQLite's min and max.
ExprPtr as_sorted(const ExprPtr& value);

/// The value, for a set of SQLite's, in which its spellings are to be one.
ExprPtr as_member(const ExprPtr& value);

/// A literal integer that no double holds becomes text, as such a key is. Other values stay.
ExprPtr with_every_digit(const ExprPtr& value);

/// Gives alternatives, such as the results of a CASE, one type, and returns it.
Type unify(Exprs& values);

}  // namespace subsum::detail::sql
