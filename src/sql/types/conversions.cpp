#include "sql/types/conversions.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <functional>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "base/text/time.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {
namespace {

[[noreturn]] void throw_wrong_type(std::string_view use, std::string_view needed,
                                   const Type& type) {
  throw UsageError(fmt::format("{} needs {}, not {}", use, needed, type.description()));
}

// A column of booleans with a word such as "unknown" among them is still one of booleans.
bool has_booleans(const Type& type) { return type.kinds.has(ValueKinds::kBoolean); }

// The function that reads the text as a number.
std::string_view number_reader(const Expr& text) {
  if (has_booleans(text.type)) return "number_or_null";
  if (text.type.is_partly_numbers()) return kNumberAmongWords;
  return text.type.is_untyped || text.is_constant() ? "number" : kMeasure;
}

// A string that is no time, and no attempt at one.
bool is_stand_in(const Expr& value) {
  const std::string* text = value.constant_text();
  return text != nullptr && !read_instant(*text) && (std::ranges::all_of(*text, [](char byte) {
           return !is_digit(byte) || byte == '0' || byte == '9';
         }));
}

Type unified_times(const Exprs& values) {
  Type type{.kind = Type::kDate, .order = TextOrder::kInstants, .grain = TimeUnit::kYear};
  for (const ExprPtr& value : values) {
    Type own = value->type;
    if (own.kind == Type::kNull) continue;
    if (!own.is_time()) {
      const auto time = read_instant(*value->constant_text());
      own = {.kind = Type::kDate, .grain = time ? unit_starting_at(*time) : TimeUnit::kYear};
      if (!time) own.kinds.add(ValueKinds::kWord);
      own.has_stand_ins = is_stand_in(*value);
    }
    type.has_stand_ins |= own.has_stand_ins;
    if (own.kind == Type::kTimestamp || own.grain < TimeUnit::kDay) type.kind = Type::kTimestamp;
    type.kinds.add(own.kinds.bits);
    type.grain = std::min(type.grain, own.grain);
    if (own.bucket > type.bucket) {
      type.bucket = own.bucket;
      type.bucket_column = own.bucket_column;
    }
  }
  return type;
}

// If the values are booleans of columns that spell them alike, and constant truths, spells the
// constants that way too and returns their type.
std::optional<Type> spelled_as_their_column(Exprs& values) {
  const auto column = std::ranges::find_if(
      values, [](const ExprPtr& value) { return value->type.truth_words != nullptr; });
  if (column == values.end()) return std::nullopt;
  const Type type = (*column)->type;
  Exprs spelled = values;
  for (ExprPtr& value : spelled) {
    if (value->type.kind == Type::kNull || value->type.truth_words == type.truth_words) continue;
    if (!value->is_constant() || value->type.kind > Type::kInteger) return std::nullopt;
    const Cell truth = as_number(value, {})->value;
    if (truth != truth_cell(false) && truth != truth_cell(true)) return std::nullopt;
    value = constant(std::string((*type.truth_words)[truth == truth_cell(true) ? 1 : 0]), type);
  }
  values = std::move(spelled);
  return type;
}

// Text is compared as the key columns among it are.
Type unified_texts(Exprs& values) {
  Type type{.kind = Type::kText, .literals = Type::Literals::kPlain};
  for (ExprPtr& value : values) {
    value = as_shown(value);
    const Type& own = value->type;
    if (own.kind != Type::kNull && type.literals != Type::Literals::kNo)
      type.literals = own.literals == Type::Literals::kNo ? own.literals
                                                          : std::max(type.literals, own.literals);
    type.is_spelled |= own.is_spelled;
    type.is_untyped |= own.is_untyped;
    type.is_as_in_query |= own.is_as_in_query;
    if (own.is_untyped) type.order = own.order;
    type.kinds.add(own.kinds.bits);
    type.has_two_spellings |= own.has_two_spellings;
    type.has_versions |= own.has_versions;
    type.has_period_labels |= own.has_period_labels;
    type.has_leading_numbers |= own.has_leading_numbers;
    type.has_stand_ins |= own.has_stand_ins || is_stand_in(*value);
    type.has_two_paddings |= own.has_two_paddings;
    type.code_length = std::max(type.code_length, own.code_length);
    type.is_mixed |=
        own.is_mixed || own.is_number() || (own.kind == Type::kBoolean && !own.is_spelled);
    if (own.kind == Type::kReal) type.kinds.add(ValueKinds::kReal);
  }
  return type;
}

}  // namespace

void TypingContext::note(const std::string& text) {
  if (std::ranges::count(notes, text) == 0) notes.push_back(text);
}

void TypingContext::note_words_read_as_null(const ExprPtr& expr) {
  if (any_part(expr, [](const Expr& part) { return part.is_own_call(kNumberAmongWords); }))
    note("a column has words among its numbers: NA counts as NULL, and 12ms as 12");
}

void TypingContext::note_if_too_coarse(const Type& type, std::optional<TimeUnit> needed,
                                       std::string_view use, std::optional<Duration> step) {
  if (!type.bucket) return;
  const auto& [column, bucket] = type.bucket_column;
  if (!step)
    step = needed >= TimeUnit::kDay    ? std::chrono::days(1)
           : needed == TimeUnit::kHour ? std::chrono::hours(1)
                                       : std::chrono::minutes(1);
  if (type.bucket <= needed &&
      (bucket.length == Duration(0) || *step % bucket.length == Duration(0)))
    return;
  note(fmt::format(
      "{0} is kept by the {1}, and {2} cuts through a bucket: every row counts as at the start of "
      "its {1}",
      column, bucket.description(), use));
}

void TypingContext::note_if_text_too_long(const Type& type, std::size_t length,
                                          std::string_view use) {
  // How much of 2024-03-10T08:30 each unit fixes.
  constexpr std::array<std::size_t, 5> kLengths{17, 14, 11, 8, 5};
  if (type.bucket && (length > kLengths[static_cast<std::size_t>(*type.bucket)] ||
                      type.bucket_column.bucket.length > std::chrono::days(1)))
    note_if_too_coarse(type, std::nullopt, use);
}

ExprPtr as_number(const ExprPtr& value, std::string_view use) {
  const Type& type = value->type;
  if (type.kind == Type::kNull || type.is_number()) return value;
  if (type.kind == Type::kBoolean)
    return type.is_spelled ? own_call("truth_or_null", {Type::kInteger}, {value}) : value;
  if (type.kind != Type::kText) throw_wrong_type(use, "a number", type);
  const bool has_fractions = type.kinds.has(ValueKinds::kReal | ValueKinds::kDigits);
  const ExprPtr number =
      own_call(number_reader(*value), {has_fractions ? Type::kReal : Type::kInteger}, {value});
  return std::holds_alternative<double>(number->value) ? with_type(number, {Type::kReal}) : number;
}

ExprPtr as_condition(const ExprPtr& value) {
  const Type& type = value->type;
  if (type.kind <= Type::kReal && !type.is_spelled) return value;
  // As in SQLite, any time is true. That makes date(x) a test of whether x is one.
  if (type.is_time()) {
    const ExprPtr time = type.kinds.has(ValueKinds::kWord) ? as_instant(value, {}) : value;
    return operation("<>", {Type::kBoolean}, {time, text_constant("")});
  }
  if (type.has_words_among_numbers() && !has_booleans(type))
    return own_call(kNumberAmongWords, {Type::kBoolean}, {value});
  if (type.kind > Type::kText) throw_wrong_type("a condition", "true or false", type);
  if (type.is_as_in_query) return own_call("raw_truth", {Type::kBoolean}, {value});
  return own_call(has_booleans(type) ? "truth_or_null" : "truth", {Type::kBoolean}, {value});
}

ExprPtr as_instant(const ExprPtr& value, std::string_view use) {
  Type type{.kind = Type::kInteger,
            .grain = value->type.grain,
            .bucket = value->type.bucket,
            .bucket_column = value->type.bucket_column};
  if (value->type.kind == Type::kBoolean || value->type.kind > Type::kTimestamp)
    throw_wrong_type(use, "a date or a timestamp", value->type);
  if (value->is_own_call("date_text") || value->is_own_call("timestamp_text"))
    return with_type(value->arguments[0], type);
  const bool is_mostly_times = value->type.is_time() || value->type.kinds.has(ValueKinds::kTime);
  ExprPtr instant = own_call(is_mostly_times ? "instant_or_null" : "instant", type, {value});
  if (!instant->is_constant() || is_null(instant->value)) return instant;
  type.grain = unit_starting_at(Time(Duration(integer_in(instant->value))));
  return with_type(instant, type);
}

ExprPtr as_universal(const ExprPtr& value, std::string_view use) {
  ExprPtr instant = as_instant(value, use);
  return Calendar::current().zone.is_utc() ? instant
                                           : own_call("universal", instant->type, {value});
}

ExprPtr time_from(const ExprPtr& instant, Type::Kind kind, std::optional<TimeUnit> grain) {
  const bool is_date = kind == Type::kDate;
  // Fractions of a second make timestamps differ in length, so their bytes do not sort them.
  const Type type{.kind = kind,
                  .order = is_date || grain ? TextOrder::kBytes : TextOrder::kInstants,
                  .grain = is_date ? std::max(grain, std::optional(TimeUnit::kDay)) : grain};
  return own_call(is_date ? "date_text" : "timestamp_text", type, {instant});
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
  return value->type.is_count ? own_call("whole_text", {Type::kText}, {value}) : as_shown(value);
}

ExprPtr as_sorted(const ExprPtr& value) {
  if (value->type.order == TextOrder::kBytes) return value;
  return make({Expr::kCollate, value->type, {}, {value}});
}

ExprPtr collated(const ExprPtr& value, const std::string& collation) {
  constexpr std::array<std::string_view, 3> kNames{"binary", "nocase", "rtrim"};
  constexpr std::array kOrders{TextOrder::kBytes, TextOrder::kNoCase, TextOrder::kRightTrimmed};
  const TextOrder order = kOrders[choice("COLLATE", collation, kNames)];
  if (value->type.is_number()) return value;
  return make({Expr::kCollate,
               {.kind = Type::kText, .order = order, .is_mixed = value->type.is_mixed},
               collation,
               {value}});
}

ExprPtr with_every_digit(const ExprPtr& value) {
  if (!value->is_constant() || value->name.empty() ||
      value->name.find_first_not_of("-0123456789") != std::string::npos)
    return value;
  return constant(value->name, {.kind = Type::kText,
                                .order = TextOrder::kNumbers,
                                .is_spelled = true,
                                .kinds = {ValueKinds::kDigits}});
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

  if (const auto spelled = spelled_as_their_column(values)) return *spelled;
  if (all_are([](const Expr& value) { return value.type.kind == Type::kBoolean; })) {
    for (ExprPtr& value : values) value = as_condition(value);
    return {Type::kBoolean};
  }
  if (all_are([](const Expr& value) { return value.type.kind <= Type::kReal; })) {
    for (ExprPtr& value : values) value = as_number(value, {});
    const auto is_real = [](const Expr& value) { return value.type.kind == Type::kReal; };
    return {.kind = any_is(is_real) ? Type::kReal : Type::kInteger,
            .is_count =
                all_are([&](const Expr& value) { return !is_real(value) || value.type.is_count; })};
  }
  if (any_is([](const Expr& value) { return value.type.is_time(); }) &&
      all_are([](const Expr& value) { return value.type.is_time() || value.constant_text(); }))
    return unified_times(values);
  if (model.kind > Type::kTimestamp &&
      all_are([&](const Expr& value) { return value.type.kind == model.kind; }))
    return {model.kind};
  // Text beside true or false, as in coalesce(ok, false), is read as booleans if it has some.
  if (any_is([](const Expr& value) {
        return value.type.kind == Type::kBoolean && !value.type.is_spelled;
      }) &&
      all_are([](const Expr& value) {
        return value.type.kind == Type::kBoolean ||
               value.type.kinds.has(ValueKinds::kBoolean | ValueKinds::kLetter);
      })) {
    for (ExprPtr& value : values) value = as_condition(value);
    return {Type::kBoolean};
  }
  return unified_texts(values);
}

}  // namespace subsum::detail::sql
