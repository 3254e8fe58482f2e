#include "sql/bind/types/conversions.h"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <utility>

#include "base/text/number_text.h"
#include "base/time/time.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {
namespace {

[[noreturn]] void throw_wrong_type(std::string_view use, std::string_view needed,
                                   const Type& type) {
  throw UsageError(fmt::format("{} needs {}, not {}", use, needed, type.description()));
}

bool is_of_times(const Expr& value) {
  const std::string* text = value.constant_text();
  return value.type.is_time() ||
         (text != nullptr && ValueKinds::kind_of(*text) == ValueKinds::kTime &&
          read_instant(*text));
}

DecimalMark mark_of(const Type& type) {
  return type.decimal_mark.value_or(
      Locale::current().notation.decimal_mark.value_or(DecimalMark::kLikelyPoint));
}

unsigned kinds_of(const Expr& value) {
  if (const std::string* text = value.constant_text()) return ValueKinds::kind_of(*text);
  if (value.type.is_value()) return value.type.kinds.bits;
  return value.type.is_time()             ? ValueKinds::kTime
         : value.type.kind == Type::kReal ? ValueKinds::kReal
                                          : ValueKinds::kInteger;
}

// It is still a column's value if any of them is.
Type unified(const Exprs& values, Type::Kind kind) {
  Type type{.kind = kind, .kinds = {}};
  for (const ExprPtr& value : values) {
    const Type& own = value->type;
    if (own.kind == Type::kNull) continue;
    type.is_spelled |= own.is_spelled;
    type.kinds.add(kinds_of(*value));
    // Of the marks, the later ones leave more in doubt.
    if (own.is_value() && !value->is_constant())
      type.decimal_mark = std::max(type.decimal_mark, std::optional(mark_of(own)));
  }
  return type;
}

Type unified_times(const Exprs& values) {
  Type type = unified(values, Type::kDate);
  type.grain = TimeUnit::kYear;
  for (const ExprPtr& value : values) {
    if (value->type.kind == Type::kNull) continue;
    const Type own = value->type.is_time() ? value->type : as_instant(value, {})->type;
    if (own.kind == Type::kTimestamp || own.grain < TimeUnit::kDay) type.kind = Type::kTimestamp;
    type.grain = std::min(type.grain, own.grain);
    if (own.bucket > type.bucket) {
      type.bucket = own.bucket;
      type.bucket_column = own.bucket_column;
    }
  }
  return type;
}

}  // namespace

void TypingContext::note(const std::string& text) {
  if (std::ranges::count(notes, text) == 0) notes.push_back(text);
}

ExprPtr number_read_by(std::string_view function, const ExprPtr& text) {
  const Type& given = text->type;
  const bool is_plain_literal = text->constant_text() != nullptr &&
                                number_style_of(*text->constant_text()) != NumberStyle::kText;
  const DecimalMark mark = is_plain_literal ? DecimalMark::kPoint : mark_of(given);
  const bool has_fractions = given.kinds.has(ValueKinds::kReal | ValueKinds::kDigits);
  const ExprPtr number = own_call(
      function, {.kind = has_fractions ? Type::kReal : Type::kInteger, .is_count = has_fractions},
      {text, integer_constant(static_cast<std::int64_t>(mark))});
  return std::holds_alternative<double>(number->value) ? with_type(number, {Type::kReal}) : number;
}

ExprPtr as_number(const ExprPtr& value, std::string_view use) {
  Type type = value->type;
  if (!type.is_value() && type.kind > Type::kReal) throw_wrong_type(use, "a number", type);
  if (type.is_held_as_text()) return number_read_by("number", value);
  if (!std::exchange(type.is_spelled, false)) return value;
  type.is_count = type.kind == Type::kReal;  // 7.0 is 7.
  return with_type(value, type);
}

ExprPtr as_condition(const ExprPtr& value) {
  if (value->type.is_value()) return own_call("compared_truth", {Type::kBoolean}, {value});
  if (value->type.kind > Type::kReal) throw_wrong_type("a condition", "true or false", value->type);
  return value;
}

ExprPtr as_time_text(const ExprPtr& value) {
  if (!value->type.is_number() || !value->type.is_spelled || !value->type.bucket) return value;
  return operation("||", {Type::kText}, {value, text_constant("-01")});
}

ExprPtr as_instant(const ExprPtr& value, std::string_view use) {
  const Type& given = value->type;
  Type type{.kind = Type::kInteger,
            .grain = given.grain,
            .bucket = given.bucket,
            .bucket_column = given.bucket_column};
  if (!given.is_value() && (given.kind == Type::kBoolean || given.kind > Type::kTimestamp))
    throw_wrong_type(use, "a date or a timestamp", given);
  if (value->is_own_call("date_text") || value->is_own_call("timestamp_text"))
    return with_type(value->arguments[0], type);
  ExprPtr instant = own_call("instant", type, {as_time_text(value)});
  if (!instant->is_constant() || is_null(instant->value)) return instant;
  type.grain = unit_starting_at(Time(Duration(integer_in(instant->value))));
  return with_type(instant, type);
}

ExprPtr as_universal(const ExprPtr& value, std::string_view use) {
  ExprPtr instant = as_instant(value, use);
  if (Locale::current().zone.is_utc()) return instant;
  return own_call("universal", instant->type, {as_time_text(value)});
}

ExprPtr time_from(const ExprPtr& instant, Type::Kind kind, std::optional<TimeUnit> grain,
                  const ExprPtr& source) {
  const bool is_date = kind == Type::kDate;
  const bool is_utc = Locale::current().zone.is_utc();
  // Bytes do not sort timestamps that differ in their offsets, or in their numbers of decimals.
  const Type type{.kind = kind,
                  .order = is_date || (grain && is_utc) ? TextOrder::kBytes : TextOrder::kValues,
                  .grain = is_date ? std::max(grain, std::optional(TimeUnit::kDay)) : grain};
  if (is_date) return own_call("date_text", type, {instant});
  if (is_utc || !source) return own_call("timestamp_text", type, {instant});
  return own_call(
      "timestamp_text", type,
      {instant, own_call("universal_or_null", {Type::kInteger}, {as_time_text(source)})});
}

ExprPtr with_bucket_of(const Type& source, const ExprPtr& time) {
  Type type = time->type;
  type.bucket = source.bucket;
  type.bucket_column = source.bucket_column;
  return with_type(time, type);
}

ExprPtr as_shown(const ExprPtr& value) {
  if (value->type.kind == Type::kInterval) return own_call("interval_text", {Type::kText}, {value});
  if (value->type.kind != Type::kMonths) return value;
  return operation("||", {Type::kText}, {value, text_constant(" months")});
}

ExprPtr as_written(const ExprPtr& value) {
  const Type& type = value->type;
  // SQLite would round a real number to 15 digits.
  if (type.is_spelled && type.kind == Type::kReal) return own_call("text", {Type::kText}, {value});
  const bool is_whole = !type.is_spelled && (type.is_count || type.kind == Type::kInteger);
  return is_whole ? own_call("whole_text", {Type::kText}, {value}) : as_shown(value);
}

ExprPtr as_sorted(const ExprPtr& value) {
  if (!value->type.is_held_as_text() || value->type.order == TextOrder::kBytes) return value;
  return make({Expr::kCollate, value->type, "values", {value}});
}

ExprPtr as_member(const ExprPtr& value) {
  const bool may_be_respelled = value->type.kinds.has(ValueKinds::kReal | ValueKinds::kTime);
  if (!may_be_respelled || as_sorted(value) == value) return value;
  return make({Expr::kCollate, value->type, "identities", {value}});
}

ExprPtr with_every_digit(const ExprPtr& value) {
  if (!value->is_constant() || value->name.empty() ||
      value->name.find_first_not_of("-0123456789") != std::string::npos)
    return value;
  return constant(value->name,
                  {.kind = Type::kText, .is_spelled = true, .kinds = {ValueKinds::kDigits}});
}

Type unify(Exprs& values) {
  values = each(values, with_every_digit);
  const auto all_are = [&](auto test) {
    return std::ranges::all_of(values, [&](const ExprPtr& value) {
      return value->type.kind == Type::kNull || test(*value);
    });
  };
  const auto first = std::ranges::find_if(
      values, [](const ExprPtr& value) { return value->type.kind != Type::kNull; });
  if (first == values.end()) return {};
  const Type model = (*first)->type;
  if (all_are(
          [&](const Expr& value) { return same(value, **first) && value.type.kind == model.kind; }))
    return model;
  const auto any_is = [&](auto test) { return !all_are(std::not_fn(test)); };

  const auto is_truth = [](const Expr& value) {
    return value.type.kind == Type::kBoolean && !value.type.is_spelled;
  };
  if (any_is(is_truth) && all_are([&](const Expr& value) {
        return is_truth(value) || (value.type.is_value() && !value.is_constant());
      })) {
    for (ExprPtr& value : values) value = as_condition(value);
    return {Type::kBoolean};
  }
  if (all_are([&](const Expr& value) { return value.type.is_number() || is_truth(value); })) {
    const auto is_real = [](const Expr& value) { return value.type.kind == Type::kReal; };
    Type type = unified(values, any_is(is_real) ? Type::kReal : Type::kInteger);
    type.is_count = !type.is_spelled && all_are([&](const Expr& value) {
      return !is_real(value) || value.type.is_count;
    });
    return type;
  }
  if (any_is([](const Expr& value) { return value.type.is_time(); }) && all_are(is_of_times))
    return unified_times(values);
  if (model.kind != Type::kText &&
      all_are([&](const Expr& value) { return value.type.kind == model.kind; }))
    return unified(values, model.kind);
  for (ExprPtr& value : values) {
    const bool is_spelled_number = value->type.is_spelled && value->type.is_number();
    value = is_spelled_number ? own_call("text", unified({value}, Type::kText), {value})
                              : as_shown(value);
  }
  Type type = unified(values, Type::kText);
  type.is_mixed = any_is(
      [](const Expr& value) { return value.type.is_mixed || !value.type.is_held_as_text(); });
  return type;
}

}  // namespace subsum::detail::sql
