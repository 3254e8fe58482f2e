// Arithmetic on numbers, times and intervals.

#include <fmt/format.h>
#include <re2/re2.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/bind/types/buckets.h"
#include "sql/bind/types/operators.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {
namespace {

constexpr std::int64_t kDayLength = Duration(std::chrono::days(1)).count();

[[noreturn]] void throw_senseless(std::string_view sign, const Type& left, const Type& right) {
  const bool wants_interval =
      (left.is_time() && right.is_number()) || (left.is_number() && right.is_time());
  throw UsageError(
      fmt::format("{} {} {} makes no sense{}", left.description(), sign, right.description(),
                  wants_interval ? "; add or subtract an INTERVAL, such as INTERVAL '1 day'" : ""));
}

// Constants are worked out here, so that a comparison can see whether they cut a time bucket.
ExprPtr on_integers(const std::string& sign, Type type, const ExprPtr& left, const ExprPtr& right) {
  const auto* first = std::get_if<std::int64_t>(&left->value);
  const auto* second = std::get_if<std::int64_t>(&right->value);
  std::int64_t result = 0;
  if (first != nullptr && second != nullptr &&
      ((sign == "+" && !__builtin_add_overflow(*first, *second, &result)) ||
       (sign == "-" && !__builtin_sub_overflow(*first, *second, &result)) ||
       (sign == "*" && !__builtin_mul_overflow(*first, *second, &result))))
    return constant(result, type);
  return operation(sign, type, {left, right});
}

ExprPtr scaled(const ExprPtr& interval, const std::string& sign, const ExprPtr& factor) {
  const Type type{.kind = interval->type.kind,
                  .grain = factor->type.kind == Type::kInteger && sign == "*" ? interval->type.grain
                                                                              : std::nullopt};
  if (sign == "*" && factor->type.kind != Type::kReal)
    return on_integers(sign, type, interval, factor);
  if (type.kind == Type::kMonths) throw UsageError("months can only be multiplied by an integer");
  const ExprPtr exact = operation(sign, {Type::kReal}, {interval, factor});
  return make({Expr::kCast, type, "INTEGER", {sqlite_call("round", {Type::kReal}, {exact})}});
}

ExprPtr interval_constant(std::int64_t amount, Type::Kind kind) {
  Type type{kind};
  for (const Period& period : periods()) {
    const std::int64_t unit = kind == Type::kMonths ? period.months : period.length.count();
    if (unit != 0 && amount % unit == 0) type.grain = std::max(type.grain, period.bucket);
  }
  return constant(amount, type);
}

ExprPtr one_period(std::string_view name) {
  const auto found = find_period(name);
  if (!found) {
    throw UsageError(
        fmt::format("{} is not a unit of time such as minute, hour, day or month", excerpt(name)));
  }
  const Period& period = periods()[*found];
  return period.months != 0 ? interval_constant(period.months, Type::kMonths)
                            : interval_constant(period.length.count(), Type::kInterval);
}

// Reads numbers with units, such as '1 day 2h', and clock readings such as '01:30:00'.
ExprPtr interval_in(const std::string& text) {
  static const RE2 with_unit(R"(\s*([-+]?\d+(?:\.\d+)?)\s*([a-zA-Z]+),?\s*)");
  static const RE2 clock(R"(\s*(\d+):(\d\d)(?::(\d\d))?\s*)");
  std::array<double, 2> sums{};  // Microseconds and months.
  re2::StringPiece rest(text);
  for (std::array<std::string, 3> parts; !rest.empty();) {
    if (RE2::Consume(&rest, with_unit, &parts[0], &parts[1])) {
      const ExprPtr unit = one_period(parts[1]);
      sums[unit->type.kind == Type::kMonths ? 1 : 0] +=
          to_double(parts[0].substr(parts[0].starts_with('+') ? 1 : 0)) * *number_in(unit->value);
    } else if (RE2::Consume(&rest, clock, &parts[0], &parts[1], &parts[2])) {
      sums[0] +=
          1e6 * (3600 * to_double(parts[0]) + 60 * to_double(parts[1]) + to_double(parts[2]));
    } else {
      break;
    }
  }
  if (text.empty() || !rest.empty() || sums[1] != std::trunc(sums[1]) ||
      std::abs(sums[0]) + std::abs(sums[1]) > 1e18)
    throw UsageError(fmt::format("{} is not an interval such as '7 days'", excerpt(text)));
  if (sums[0] != 0 && sums[1] != 0)
    throw UsageError(fmt::format("{} has months and days; add them one at a time", excerpt(text)));
  return sums[1] != 0 ? interval_constant(std::llround(sums[1]), Type::kMonths)
                      : interval_constant(std::llround(sums[0]), Type::kInterval);
}

ExprPtr shifted(const ExprPtr& time, const std::string& sign, const ExprPtr& interval) {
  const ExprPtr instant = as_instant(time, "an interval");
  const ExprPtr moved = interval->type.kind == Type::kMonths
                            ? own_call("add_months", {Type::kInteger},
                                       {instant, sign == "+" ? interval : negative(interval)})
                            : on_integers(sign, {Type::kInteger}, instant, interval);
  const auto grain = std::min(instant->type.grain, interval->type.grain);
  const bool is_date = time->type.kind != Type::kTimestamp && grain >= TimeUnit::kDay;
  const ExprPtr result = time_from(moved, is_date ? Type::kDate : Type::kTimestamp, grain);
  const bool has_length = interval->is_constant() && interval->type.kind == Type::kInterval;
  read_at(instant,
          Cuts(interval->type.grain,
               has_length ? std::optional(Duration(integer_in(interval->value))) : std::nullopt),
          "adding an interval");
  return with_bucket_of(instant->type, result);
}

ExprPtr time_difference(const ExprPtr& left, const ExprPtr& right) {
  const ExprPtr later = as_instant(left, "-");
  const ExprPtr earlier = as_instant(right, "-");
  const auto is_date = [](const ExprPtr& time, const ExprPtr& instant) {
    return time->type.kind != Type::kTimestamp && instant->type.grain >= TimeUnit::kDay;
  };
  const bool counts_days = is_date(left, later) && is_date(right, earlier);
  for (const ExprPtr& instant : {later, earlier})
    read_at(instant, counts_days ? Cuts(TimeUnit::kDay) : Cuts(), "a difference of times");
  const ExprPtr length = on_integers("-", {Type::kInterval}, later, earlier);
  return counts_days ? operation("/", {Type::kInteger}, {length, integer_constant(kDayLength)})
                     : length;
}

ExprPtr with_intervals(const std::string& sign, const ExprPtr& left, const ExprPtr& right) {
  const Type& ours = left->type;
  const Type& theirs = right->type;
  const bool adds = sign == "+" || sign == "-";
  if (ours.kind == theirs.kind && adds)
    return on_integers(sign, {.kind = ours.kind, .grain = std::min(ours.grain, theirs.grain)}, left,
                       right);
  if (ours.kind == theirs.kind && sign == "/") return operation("/", {Type::kReal}, {left, right});
  if (ours.is_interval() && (sign == "*" || sign == "/"))
    return scaled(left, sign, as_number(right, sign));
  if (sign == "*") return scaled(right, sign, as_number(left, sign));
  const auto may_be_time = [](const Type& type) { return type.is_time() || type.is_value(); };
  if (may_be_time(ours) && adds) return shifted(left, sign, right);
  if (may_be_time(theirs) && sign == "+") return shifted(right, sign, left);
  throw_senseless(sign, ours, theirs);
}

ExprPtr with_times(const std::string& sign, const ExprPtr& left, const ExprPtr& right) {
  const Type& ours = left->type;
  const Type& theirs = right->type;
  if (sign == "+" && !ours.is_time()) return with_times(sign, right, left);
  // Only a number can be added to a date, but a time can also be taken from one.
  const bool is_days =
      theirs.kind == Type::kInteger ||
      (sign == "+" && theirs.is_value() && !theirs.is_time() && !right->is_constant());
  if (ours.kind == Type::kDate && is_days && (sign == "+" || sign == "-"))
    return shifted(left, sign, scaled(one_period("day"), "*", as_number(right, sign)));
  if (sign == "+" && right->constant_text()) return shifted(left, sign, interval_of(right));
  const auto is_time_or_text = [](const Type& type) {
    return type.is_time() || type.kind == Type::kText;
  };
  if (sign == "-" && is_time_or_text(ours) && is_time_or_text(theirs))
    return time_difference(left, right);
  throw_senseless(sign, ours, theirs);
}

// A column of times is read as times only where that makes sense, as any column is elsewhere.
bool needs_times(const std::string& sign, const Type& type) {
  return type.kind > Type::kText && (!type.is_spelled || sign == "+" || sign == "-");
}

// SQLite's own % drops the fractions of its operands.
ExprPtr remainder_call(const Type& type, const Exprs& numbers) {
  const auto is_integer = [](const ExprPtr& number) {
    return number->type.kind == Type::kInteger &&
           (number->is_constant() || number->op == Expr::kKey);
  };
  return std::ranges::all_of(numbers, is_integer) ? operation("%", type, numbers)
                                                  : own_call("remainder", type, numbers);
}

}  // namespace

ExprPtr interval_of(const ExprPtr& amount, std::string_view unit) {
  if (const std::string* text = amount->constant_text())
    return interval_in(unit.empty() ? *text : fmt::format("{} {}", *text, unit));
  if (unit.empty())
    throw UsageError("an interval needs a unit, as in INTERVAL 7 DAY or INTERVAL '7 days'");
  if (amount->is_constant() && !is_null(amount->value))
    return interval_in(fmt::format("{} {}", text_in(amount->value), unit));
  return scaled(one_period(unit), "*", as_number(amount, "an interval"));
}

ExprPtr arithmetic(const std::string& sign, const ExprPtr& left, const ExprPtr& right) {
  if (needs_times(sign, left->type) || needs_times(sign, right->type)) {
    if (left->type.kind == Type::kNull || right->type.kind == Type::kNull) return constant({}, {});
    if (left->type.is_interval() || right->type.is_interval())
      return with_intervals(sign, left, right);
    if (left->type.is_time() || right->type.is_time()) return with_times(sign, left, right);
    throw_senseless(sign, left->type, right->type);
  }
  const Exprs numbers{as_number(left, sign), as_number(right, sign)};
  const Type& first = numbers[0]->type;
  const Type& second = numbers[1]->type;
  const bool is_real = first.kind == Type::kReal || second.kind == Type::kReal;
  const auto is_whole = [](const Type& type) { return type.kind != Type::kReal || type.is_count; };
  Type type{is_real ? Type::kReal : Type::kInteger};
  if (sign == "^") return sqlite_call("power", {Type::kReal}, numbers);
  if (sign == "/") return operation(sign, type, numbers);
  type.is_count = is_real && is_whole(first) && is_whole(second);
  if (sign == "%") return remainder_call(type, numbers);
  if (sign == "//") {
    // SQLite divides two integers exactly, whatever else their columns hold.
    type.is_count = is_real;
    return sqlite_call("trunc", type, {operation("//", type, numbers)});
  }
  const bool is_bitwise = sign == "&" || sign == "|" || sign == "<<" || sign == ">>";
  return on_integers(sign, is_bitwise ? Type{Type::kInteger} : type, numbers[0], numbers[1]);
}

ExprPtr negative(const ExprPtr& value) {
  const ExprPtr number = value->type.is_interval() ? value : as_number(value, "-");
  const Type type{.kind = std::max(number->type.kind, Type::kInteger),
                  .is_count = number->type.is_count,
                  .grain = number->type.is_interval() ? number->type.grain : std::nullopt};
  if (const auto* real = std::get_if<double>(&number->value)) {
    std::string digits = number->name;  // A long literal keeps them all.
    if (!digits.empty()) digits = digits.starts_with('-') ? digits.substr(1) : "-" + digits;
    if (const auto integer = canonical_integer(digits)) return integer_constant(*integer);
    return make({.type = type, .name = digits, .value = -*real});
  }
  return number->is_constant() ? on_integers("-", type, integer_constant(0), number)
                               : operation("-", type, {number});
}

}  // namespace subsum::detail::sql
