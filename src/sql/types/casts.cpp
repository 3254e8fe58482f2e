#include <fmt/format.h>

#include <array>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/functions/calendar.h"
#include "sql/types/calls.h"
#include "sql/types/operators.h"

namespace subsum::detail::sql {
namespace {

enum class Target : std::uint8_t {
  kInteger,
  kReal,
  kDecimal,
  kText,
  kBlob,
  kBoolean,
  kDate,
  kTimestamp,
  kClock,
  kInterval,
};

Target target_named(const std::string& name) {
  // In the order of the enumeration, each between bars.
  constexpr std::array<std::string_view, 10> kNames{
      "|int|integer|bigint|smallint|tinyint|mediumint|hugeint|long|short|signed|unsigned|int2|int4|"
      "int8|int16|int32|int64|uinteger|ubigint|usmallint|utinyint|unsigned big int|signed integer|"
      "unsigned integer|",
      "|real|double|double precision|float|float4|float8|float32|float64|",
      "|numeric|decimal|number|",
      "|text|varchar|char|character|character varying|varying character|string|nchar|nvarchar|"
      "native character|bpchar|clob|uuid|",
      "|blob|",
      "|boolean|bool|",
      "|date|",
      "|timestamp|timestamptz|datetime|timestamp_ntz|",
      "|time|",
      "|interval|"};
  for (std::size_t target = 0; target < kNames.size(); ++target) {
    if (kNames[target].find("|" + name + "|") != std::string_view::npos)
      return static_cast<Target>(target);
  }
  throw UsageError(
      fmt::format("unknown type {}; the types are INTEGER, REAL, DECIMAL, TEXT, "
                  "BOOLEAN, DATE, TIMESTAMP, TIME and INTERVAL",
                  excerpt(name)));
}

// The function that reads the number at the start of text.
std::string_view leading_reader(const Expr& text) {
  const Type& type = text.type;
  if (type.is_partly_numbers()) return kNumberAmongWords;
  return type.is_spelled || text.is_constant() ? "leading_number" : "leading_number_or_null";
}

ExprPtr cast_number(const ExprPtr& value, bool is_lenient) {
  if (value->type.kind != Type::kText) return as_number(value, "a cast to a number");
  return own_call(is_lenient ? "number_or_null" : leading_reader(*value), {Type::kReal}, {value});
}

// Any number but 0 becomes 1, also if text spells it.
ExprPtr cast_boolean(const ExprPtr& value, bool is_lenient) {
  const bool is_text = value->type.kind == Type::kText;
  const ExprPtr truth = is_text ? own_call(is_lenient ? "cast_truth_or_null" : "cast_truth",
                                           {Type::kBoolean}, {value})
                                : as_condition(value);
  if (is_text && truth->is_constant())
    return is_null(truth->value) ? truth : truth_constant(number_in(truth->value) != 0.0);
  return operation("<>", {Type::kBoolean}, {truth, integer_constant(0)});
}

ExprPtr cast_instant(const ExprPtr& value, bool is_lenient) {
  if (!is_lenient || value->type.is_time()) return as_instant(value, "a cast to a time");
  return own_call("instant_or_null", {Type::kInteger}, {value});
}

ExprPtr as_type(std::string_view word, const ExprPtr& value, std::span<const std::string> type,
                TypingContext& context) {
  const bool is_lenient = word == "try_cast";
  const Type& given = value->type;
  switch (target_named(type.front())) {
    case Target::kInteger: {
      // In SQLite this gives a date's year, or the hour of a time of day.
      if (word == "cast" && (given.is_time() || given.kind == Type::kClock))
        return leading_number(value);
      ExprPtr number = cast_number(value, is_lenient);
      // CAST truncates in SQLite. The other two spellings come from databases that round:
      // a double's half goes to the even side, and a literal's away from 0.
      if (word != "cast" && number->type.kind == Type::kReal) {
        number = std::holds_alternative<double>(number->value)
                     ? sqlite_call("round", {Type::kReal}, {number})
                     : own_call("round_to_even", {Type::kReal}, {number});
      }
      return make({Expr::kCast, {Type::kInteger}, "INTEGER", {number}});
    }
    case Target::kReal:
      return make({Expr::kCast, {Type::kReal}, "REAL", {cast_number(value, is_lenient)}});
    case Target::kDecimal: {
      const ExprPtr number = cast_number(value, is_lenient);
      if (type.size() == 1 || number->type.kind != Type::kReal)
        return with_type(number, {Type::kReal});
      const auto scale = canonical_integer(type.size() > 2 ? type[2] : "0").value_or(0);
      return sqlite_call("round", {Type::kReal}, {number, integer_constant(scale)});
    }
    case Target::kText:
      if (word == "::" && given.kind == Type::kBoolean)
        return own_call("boolean_text", {Type::kText}, {as_condition(value)});
      return make(
          {Expr::kCast,
           {.kind = Type::kText, .bucket = given.bucket, .bucket_column = given.bucket_column},
           "TEXT",
           {as_written(value)}});
    case Target::kBlob:
      return make({Expr::kCast, {Type::kText}, "BLOB", {as_written(value)}});
    case Target::kBoolean:
      return cast_boolean(value, is_lenient);
    case Target::kDate:
      return truncated_to(*find_period("day"), cast_instant(value, is_lenient), "a cast to DATE",
                          context);
    case Target::kTimestamp: {
      const ExprPtr instant = cast_instant(value, is_lenient);
      return with_bucket_of(given, time_from(instant, Type::kTimestamp, instant->type.grain));
    }
    case Target::kClock:
      context.note_if_too_coarse(given, std::nullopt, "a cast to TIME");
      return own_call("read_clock", {Type::kClock}, {value});
    case Target::kInterval:
      return given.is_interval() ? value : interval_of(value);
  }
  return value;
}

}  // namespace

ExprPtr leading_number(const ExprPtr& value) {
  const Type& type = value->type;
  if (type.is_time() || type.kind == Type::kClock) {
    const ExprPtr time =
        type.kinds.has(ValueKinds::kWord) ? case_of({value, value, constant({}, {})}) : value;
    return make({Expr::kCast, {Type::kInteger}, "INTEGER", {time}});
  }
  ExprPtr number = as_number(value, "a cast to a number");
  const auto from_start = [&] { return own_call(leading_reader(*value), number->type, {value}); };
  if (type.is_as_in_query && !type.kinds.has(ValueKinds::kReal))
    return first_not_null(number, from_start());
  return number->is_own_call(kMeasure) ? from_start() : number;
}

ExprPtr cast(std::string_view word, const ExprPtr& value, std::span<const std::string> type,
             TypingContext& context) {
  ExprPtr result = as_type(word, value, type, context);
  if (!result->type.is_number()) return result;
  Type marked = result->type;
  marked.is_cast = true;
  return with_type(result, marked);
}

}  // namespace subsum::detail::sql
