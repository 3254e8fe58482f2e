#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "base/text/value_kinds.h"
#include "base/text/written_number.h"
#include "base/time/bucket.h"
#include "estimate/range.h"
#include "sql/functions/order.h"
#include "subsum/time.h"

namespace subsum::detail::sql {

/// A key column that has time buckets.
struct BucketedColumn {
  std::string_view name;
  Bucket bucket;
};

/// What is known of a value before the query runs. It is found once, from the leaves of an
/// expression up, so nothing around the expression can change it.
struct Type {
  enum Kind : std::uint8_t {
    kNull,
    kBoolean,  ///< 0 or 1, unless it is spelled.
    kInteger,
    kReal,  ///< Its whole values may be held as integers.
    kText,
    kDate,  ///< This and the next are held as ISO text.
    kTimestamp,
    kClock,     ///< A time of day, held as HH:MM:SS.
    kInterval,  ///< Held as microseconds.
    kMonths,    ///< An interval that is held as months.
  };

  Kind kind = kNull;

  /// kBytes for text that is cast to TEXT, and as a short cut where the bytes give the same order.
  TextOrder order = TextOrder::kValues;

  /// It is a column's value, so `kind` is only its type in a result, and means nothing to a
  /// comparison. It is held as text, unless it is a number that prints as it was spelled.
  bool is_spelled = false;

  /// The kinds that it may have. They decide whether `/` truncates, and allow short cuts.
  ValueKinds kinds = {ValueKinds::kInteger | ValueKinds::kTime | ValueKinds::kWord};

  ValueKinds respelled_kinds = {};  ///< Of a key column; see Estimator::respelled_kinds.

  std::optional<DecimalMark> decimal_mark = {};  ///< Of a column; otherwise the Locale's.

  /// Of a column: what its numbers are certain to lie within, in rows that were lost too.
  std::optional<Range> range = {};

  bool is_cast_to_text = false;  ///< Then it is compared by its bytes.
  bool is_mixed = false;         ///< Text, whose values may also be numbers.
  bool is_count = false;         ///< A real number that is written without ".0" when it is whole.

  std::optional<TimeUnit> grain = {};  ///< Every value is the start of such a unit.

  /// Each value stands for all the times in a bucket of `bucket_column`, which is made of such
  /// units.
  std::optional<TimeUnit> bucket = {};
  BucketedColumn bucket_column = {};

  [[nodiscard]] bool is_number() const { return kind == kInteger || kind == kReal; }
  [[nodiscard]] bool is_time() const { return kind == kDate || kind == kTimestamp; }
  [[nodiscard]] bool is_interval() const { return kind == kInterval || kind == kMonths; }

  /// What it is compared with decides how it is read.
  [[nodiscard]] bool is_value() const { return is_spelled || kind == kText; }

  [[nodiscard]] bool is_held_as_text() const {
    return kind == kText || kind == kClock || is_time() || (is_spelled && !is_number());
  }

  /// For messages, such as "a date".
  [[nodiscard]] std::string_view description() const {
    constexpr std::array<std::string_view, 10> kWords{
        "NULL",   "a boolean",   "a number",      "a number",    "text",
        "a date", "a timestamp", "a time of day", "an interval", "an interval of months"};
    return kWords[kind];
  }
};

}  // namespace subsum::detail::sql
