#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "base/text/bucket.h"
#include "base/text/value_kinds.h"
#include "estimate/range.h"
#include "sql/functions/cells.h"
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
  TextOrder order = TextOrder::kBytes;

  /// It is text as a key column or a lookup table has it, with values of these kinds.
  bool is_spelled = false;
  ValueKinds kinds = {};
  bool has_two_spellings = false;  ///< Of one time, truth or number, as in 1.1 and 1.10.
  bool has_versions = false;       ///< A 0 ends some decimals and pads none, as with 1.9 and 1.10.

  /// These three are about numbers with leading zeros. Some differ only in those, as 007 and 7 do.
  bool has_two_paddings = false;
  std::size_t code_length = 0;  ///< Of all the column's values, or 0 if their lengths differ.
  bool is_chosen = false;       ///< CASE, coalesce or the like gave it, so 07 may equal 7.

  /// How a column of booleans writes false and true, if it keeps to one style.
  const std::array<std::string_view, 2>* truth_words = nullptr;

  /// A string that is no time stands in for a missing one, as in coalesce(day, '').
  bool has_stand_ins = false;

  /// It is a column of words with times among them, as `never` may fill most of `deleted_at`.
  bool has_some_times = false;

  /// It has months, and two values that start at one instant, as 2024-03 and 2024-03-01 do. They
  /// label different periods, so each equals only its own spelling.
  bool has_period_labels = false;

  /// It is a column of words, some of which start with a number, as 18-24 does.
  bool has_leading_numbers = false;

  /// An instant may not tell its times apart: they have more digits, or the clocks were put back.
  bool exceeds_instants = false;

  /// A column of raw rows, whose values are not known yet. It is a time beside one.
  bool is_untyped = false;
  bool is_as_in_query = false;  ///< Of such a column; see Shaping::before_query.

  /// A key column in which one value may have several spellings, as 2 and 2.0, and so several bins.
  bool joins_spellings = false;

  /// Whether all its values are strings in the query. kCodes: some are such as '007' or '1.10'.
  enum class Literals : std::uint8_t { kNo, kPlain, kCodes };
  Literals literals = Literals::kNo;

  /// Of a column: what its numbers are certain to lie within, in rows that were lost too.
  std::optional<Range> range = {};

  bool is_cast = false;  ///< A number from CAST. As in SQLite, it equals any spelling of its value.
  bool is_mixed = false;  ///< Text, whose values may also be numbers.
  bool is_count = false;  ///< A real number that is written without ".0" when it is whole.

  std::optional<TimeUnit> grain = {};  ///< Every value is the start of such a unit.

  /// Each value stands for all the times in a bucket of `bucket_column`, which is made of such
  /// units.
  std::optional<TimeUnit> bucket = {};
  BucketedColumn bucket_column = {};

  [[nodiscard]] bool is_number() const { return kind == kInteger || kind == kReal; }
  [[nodiscard]] bool is_time() const { return kind == kDate || kind == kTimestamp; }
  [[nodiscard]] bool is_interval() const { return kind == kInterval || kind == kMonths; }

  [[nodiscard]] bool has_words_among_numbers() const {
    return kinds.has(ValueKinds::kNumbers) && !kinds.has_only(ValueKinds::kNumbers);
  }

  /// Some of its values give a number and others may not, so one word must not fail a query.
  [[nodiscard]] bool is_partly_numbers() const {
    return has_words_among_numbers() || has_leading_numbers;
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
