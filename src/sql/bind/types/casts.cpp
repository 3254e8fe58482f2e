#include <fmt/format.h>

#include <array>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/bind/types/buckets.h"
#include "sql/bind/types/calls.h"
#include "sql/bind/types/operators.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {
namespace {

enum class Target : std::uint8_t {
  kInteger,
  kReal,
  kDecimal,
  kText,
  kBoolean,
  kDate,
  kTimestamp,
  kClock,
  kInterval,
};

Target target_named(const std::string& name) {
  // In the order of the enumeration, each between bars.
  constexpr std::array<std::string_view, 9> kNames{
      "|int|integer|bigint|smallint|tinyint|mediumint|hugeint|long|short|signed|unsigned|int2|int4|"
      "int8|int16|int32|int64|uinteger|ubigint|usmallint|utinyint|signed integer|"
      "unsigned integer|",
      "|real|double|double precision|float|float4|float8|float32|float64|",
      "|numeric|decimal|number|",
      "|text|varchar|char|character|character varying|string|nchar|nvarchar|"
      "bpchar|clob|uuid|",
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

ExprPtr cast_number(const ExprPtr& value, bool is_lenient) {
  if (!value->type.is_value() || value->type.is_number())
    return as_number(value, "a cast to a number");
  return number_read_by(is_lenient ? "number_or_null" : "number", value);
}

// Any number but 0 becomes 1.
ExprPtr cast_boolean(const ExprPtr& value, bool is_lenient) {
  if (value->type.is_value())
    return own_call(is_lenient ? "truth_or_null" : "truth", {Type::kBoolean}, {value});
  return operation("<>", {Type::kBoolean}, {as_condition(value), integer_constant(0)});
}

ExprPtr cast_instant(const ExprPtr& value, bool is_lenient) {
  ExprPtr instant = as_instant(value, "a cast to a time");
  return is_lenient && instant->is_own_call("instant")
             ? own_call("instant_or_null", instant->type, instant->arguments)
             : instant;
}

}  // namespace

ExprPtr cast(std::string_view word, const ExprPtr& value, std::span<const std::string> type) {
  const bool is_lenient = word == "try_cast";
  const Type& given = value->type;
  switch (target_named(type.front())) {
    case Target::kInteger: {
      ExprPtr number = cast_number(value, is_lenient);
      // CAST truncates in SQLite. The other two spellings come from databases that round:
      // a double's half goes to the even side, and a literal's away from 0.
      if (word != "cast" &&
          (number->type.kind == Type::kReal || !number->has(Expr::kHasAggregate))) {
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
      if (type.size() == 1) return with_type(number, {Type::kReal});
      const auto scale = canonical_integer(type.size() > 2 ? type[2] : "0").value_or(0);
      return sqlite_call("round", {Type::kReal}, {number, integer_constant(scale)});
    }
    case Target::kText:
      if (word == "::" && given.kind == Type::kBoolean && !given.is_spelled)
        return own_call("boolean_text", {Type::kText}, {as_condition(value)});
      return make({Expr::kCast,
                   {.kind = Type::kText,
                    .order = TextOrder::kBytes,
                    .is_cast_to_text = true,
                    .bucket = given.bucket,
                    .bucket_column = given.bucket_column},
                   "TEXT",
                   {as_written(value)}});
    case Target::kBoolean:
      return cast_boolean(value, is_lenient);
    case Target::kDate:
      return truncated_to(*find_period("day"), cast_instant(value, is_lenient), "a cast to DATE");
    case Target::kTimestamp: {
      const ExprPtr instant = cast_instant(value, is_lenient);
      return with_bucket_of(given,
                            time_from(instant, Type::kTimestamp, instant->type.grain, value));
    }
    case Target::kClock:
      return own_call("read_clock", {Type::kClock}, {read_at(value, {}, "a cast to TIME")});
    case Target::kInterval:
      return given.is_interval() ? value : interval_of(value);
  }
  return value;
}

}  // namespace subsum::detail::sql
