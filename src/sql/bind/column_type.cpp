#include "sql/bind/column_type.h"

#include <algorithm>
#include <cmath>

#include "base/text/numbers.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {
namespace {

using Texts = std::span<const std::string_view>;

// A column's other values can settle a doubt or raise one, but never change what a value means. So
// commas among them leave 1.234 in doubt.
DecimalMark mark_among(Texts values) {
  const auto has_comma = [](std::string_view text) { return text.find(',') != std::string::npos; };
  const auto shown = std::ranges::any_of(values, has_comma) ? mark_shown_by(values) : std::nullopt;
  return shown == DecimalMark::kComma ? DecimalMark::kUnknown
                                      : shown.value_or(DecimalMark::kLikelyPoint);
}

// True if only their digits differ, and they have no offset.
bool are_written_alike(std::string_view time, std::string_view other) {
  const auto is_alike = [](char a, char b) { return a == b || (is_digit(a) && is_digit(b)); };
  return std::ranges::equal(time, other, is_alike) &&
         time.find_first_of("+-Mm", 10) == std::string_view::npos;
}

// Makes it a date or a timestamp, if each value is an ISO time or means NULL.
void find_times(Type& type, Texts values, Budget& budget) {
  Type times = type;
  times.kind = Type::kDate;
  times.order = TextOrder::kBytes;
  times.grain = TimeUnit::kYear;
  for (const std::string_view value : values) {
    budget.tick();
    if (!are_written_alike(value, values.front())) times.order = TextOrder::kValues;
    const auto time = read_instant(value);
    if (!time && !means_null(value)) return;
    if (!time) continue;
    if (times.grain) times.grain = std::min(times.grain, unit_starting_at(*time));
    if (value.size() > 10) times.kind = Type::kTimestamp;
  }
  type = times;
}

}  // namespace

Type column_type(Texts values, const KeyProfile& profile, std::optional<DecimalMark> mark,
                 Budget& budget) {
  Type type{.kind = Type::kText, .is_spelled = true, .kinds = {}};
  type.decimal_mark = mark ? *mark : mark_among(values);
  bool has_only_text = true;
  for (const std::string_view value : values) {
    budget.tick();
    const ValueKinds::Kind kind = ValueKinds::kind_of(value);
    type.kinds.add(kind);
    has_only_text = has_only_text && sort_of(value) == Sort::kText;
    // Such as $2.50 and 02.5 have fractions too.
    if ((kind == ValueKinds::kWord || kind == ValueKinds::kCode) && !has_only_text &&
        !type.kinds.has(ValueKinds::kDigits) && std::ranges::count(value, '.') < 3) {
      const double number = read_number(value, mark.value_or(DecimalMark::kUnknown)).value;
      if (number != std::trunc(number)) type.kinds.add(ValueKinds::kDigits);
    }
  }
  type.kinds.add(profile.deciding_kinds().bits);
  const ValueKinds kinds = type.kinds;
  if (has_only_text) type.order = TextOrder::kBytes;
  if (kinds.bits == 0) return type;

  const bool is_read_as_printed =
      allows_point(*type.decimal_mark) || !kinds.has(ValueKinds::kReal | ValueKinds::kDigits);
  if (is_read_as_printed && profile.has_range() &&
      std::isfinite(profile.greatest - profile.least) &&
      kinds.has_only(ValueKinds::kNumbers | ValueKinds::kWord))
    type.range = Range{profile.least, profile.greatest};
  if (is_read_as_printed && kinds.has_only(ValueKinds::kInteger | ValueKinds::kReal)) {
    type.kind = kinds.has(ValueKinds::kReal) ? Type::kReal : Type::kInteger;
  } else if (kinds.has_only(ValueKinds::kBoolean | ValueKinds::kLetter)) {
    type.kind = Type::kBoolean;
    type.range = Range{0, 1};
  } else if (kinds.has(ValueKinds::kTime) &&
             kinds.has_only(ValueKinds::kTime | ValueKinds::kWord)) {
    find_times(type, values, budget);
  }
  return type;
}

}  // namespace subsum::detail::sql
