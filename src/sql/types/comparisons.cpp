// Comparisons. Each converts its operands to numbers or to text that SQLite then compares as they
// are, with no affinity. docs/sql.md has the rules.

#include <fmt/format.h>
#include <re2/re2.h>

#include <algorithm>
#include <tuple>

#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/functions/calendar.h"
#include "sql/types/operators.h"

namespace subsum::detail::sql {
namespace {

using Pair = std::pair<ExprPtr, ExprPtr>;

Pair swapped(Pair pair) { return {std::move(pair.second), std::move(pair.first)}; }

ExprPtr converted(std::string_view function, const ExprPtr& value) {
  return own_call(function, {.kind = Type::kText, .is_mixed = true}, {value});
}

ExprPtr as_plain_text(const ExprPtr& value) {
  return value->type.is_mixed || value->type.is_number() ? converted("text", value) : value;
}

// A literal keeps every digit when it meets text, which may be an id of 20 digits.
ExprPtr with_all_digits(const ExprPtr& number) {
  return number->is_constant() && !number->name.empty() ? text_constant(number->name) : number;
}

bool is_written_as_date(const Expr& value) {
  const std::string* text = value.constant_text();
  return text != nullptr && number_style_of(trimmed(*text)) == NumberStyle::kText &&
         read_instant(*text);
}

// A word may be compared with times if they have words, or it stands for a missing value. Any other
// word equals none of them, unless it looks like an attempt at a time.
bool is_word_beside_times(const std::string& sign, const Expr& value, const Type& times,
                          TypingContext& context) {
  static const RE2 attempt(R"((?i).*(\d|day|week|month|year|tomorrow).*)");
  static const RE2 season(R"(\d{4}-\d\d)");
  const std::string* text = value.constant_text();
  if (text == nullptr || *text == "now" || read_instant(*text)) return false;
  if (times.kinds.has(ValueKinds::kWord) || means_null(*text)) return true;
  const bool may_be_code = times.is_spelled && !times.bucket && times.grain >= TimeUnit::kMonth &&
                           RE2::FullMatch(*text, season);
  if (sign != "=" || (RE2::FullMatch(*text, attempt) && !may_be_code)) return false;
  context.note(fmt::format("{} is not a time, so it equals none", excerpt(*text)));
  return true;
}

// Text that sorts just before or just after all of a day's timestamps, as 2024-03-10T and
// 2024-03-10~ do, is the day's first or last instant. Any other gives a null pointer.
ExprPtr edge_of_day(const std::string& text) {
  const auto day = text.size() > 10 ? read_instant(text.substr(0, 10)) : std::nullopt;
  if (!day) return nullptr;
  const std::string_view rest = std::string_view(text).substr(10);
  if (rest != "T" && rest < "T24") return nullptr;
  const Time edge = rest == "T" ? *day : *day + std::chrono::days(1) - Duration(1);
  return constant(edge.time_since_epoch().count(),
                  {.kind = Type::kInteger, .grain = TimeUnit::kDay});
}

// `sign` has the value on its right.
ExprPtr compared_instant(const std::string& sign, const ExprPtr& value, const Type& other,
                         TypingContext& context) {
  const std::string* text = value->constant_text();
  if (text != nullptr && *text == "now")
    return integer_constant(context.now.time_since_epoch().count());
  if (text != nullptr && *text == "0000-00-00" && sign.starts_with('>'))
    return as_instant(text_constant("0001-01-01"), {});
  if (text != nullptr && sign != "=" && !read_instant(*text)) {
    if (ExprPtr edge = edge_of_day(*text)) return edge;
  }
  if (sign == "=" && !value->is_constant() && !value->type.is_time() && !value->type.bucket &&
      value->type.kind <= Type::kText && value->type.kind != Type::kBoolean) {
    if (!value->type.is_untyped)
      context.note(
          "text and numbers beside a time are read as times, and equal none if they are not");
    return own_call("instant_or_text", {Type::kInteger}, {value});
  }
  if (sign.starts_with('<') && value->is(Expr::kOperator, "||")) {
    return sqlite_call("coalesce", {Type::kInteger},
                       {own_call("instant_before", {Type::kInteger}, {value}),
                        as_instant(value, "a comparison with a time")});
  }
  if (sign.starts_with('<') &&
      (text != nullptr ? !read_instant(*text) : value->is(Expr::kCall, "date"))) {
    ExprPtr bound = own_call(
        "instant_before",
        {.kind = Type::kInteger, .grain = text != nullptr ? TimeUnit::kMonth : TimeUnit::kDay},
        {value});
    if (!bound->is_constant() || !is_null(bound->value)) return bound;
  }
  const std::int64_t year = value->is_constant() ? integer_in(value->value) : 0;
  if (year >= 1000 && year <= 9999 && other.grain != TimeUnit::kYear &&
      (sign == "=" || sign == "<=" || sign == ">")) {
    context.note(fmt::format(
        "beside a time, {0} is the first instant of that year; for all of it, compare year(...)",
        year));
  }
  return as_instant(value, "a comparison with a time");
}

// Rows keep only the start of their bucket, so a comparison is exact only if it cuts between two.
void note_cut_bucket(const std::string& sign, const Expr& bucketed, const Expr& other,
                     TypingContext& context) {
  const auto bucket = bucketed.type.bucket;
  const bool has_same_buckets =
      other.type.bucket == bucket &&
      other.type.bucket_column.bucket.length == bucketed.type.bucket_column.bucket.length;
  if (has_same_buckets) return;
  std::optional<TimeUnit> cut = other.type.grain;
  Time time{Duration(integer_in(other.value))};
  if ((sign == "<=" || sign == ">") && other.is_constant()) {
    time = std::chrono::floor<std::chrono::seconds>(time) + std::chrono::seconds(1);
    cut = unit_starting_at(time);
  } else if (sign == "<=" || sign == ">" ||
             (sign == "=" && other.is_constant() && bucket < TimeUnit::kMonth)) {
    if (other.type.bucket != bucket) cut.reset();
  }
  context.note_if_too_coarse(
      bucketed.type, cut, "a comparison",
      other.is_constant() ? std::optional(time - kFirstMonday) : std::nullopt);
}

ExprPtr exact_instant(const ExprPtr& value, const ExprPtr& instant) {
  if (value->type.is_untyped) {  // `instant` fails on what is not a time, as it should.
    const ExprPtr is_time = operation("=", {Type::kBoolean}, {instant, instant});
    return converted("exact_instant", sqlite_call("iif", {}, {is_time, value, constant({}, {})}));
  }
  const std::string* text = value->constant_text();
  const bool has_own_digits =
      text != nullptr ? read_instant(*text).has_value() : value->type.is_spelled;
  return converted("exact_instant",
                   has_own_digits ? value : time_from(instant, Type::kTimestamp, {}));
}

std::string mirrored(std::string sign) {
  if (sign != "=") sign[0] = sign[0] == '<' ? '>' : '<';
  return sign;
}

// The conversions that = and < have in common: those of times, intervals and booleans.
std::optional<Pair> for_special_types(const std::string& sign, const ExprPtr& left,
                                      const ExprPtr& right, TypingContext& context) {
  const Type& ours = left->type;
  const Type& theirs = right->type;
  if (ours.kind == Type::kNull || theirs.kind == Type::kNull) return Pair(left, right);
  if (ours.is_interval() || theirs.is_interval()) {
    const Pair lengths(left->constant_text() ? interval_of(left) : left,
                       right->constant_text() ? interval_of(right) : right);
    if (lengths.first->type.kind == lengths.second->type.kind) return lengths;
    throw UsageError(fmt::format("{} cannot be compared with {}", lengths.first->type.description(),
                                 lengths.second->type.description()));
  }
  if (ours.kind == Type::kClock || theirs.kind == Type::kClock) {
    if (ours.is_time() || theirs.is_time())
      throw UsageError("a time of day cannot be compared with a date or a timestamp");
    return Pair(converted("read_clock", left), converted("read_clock", right));
  }
  const auto may_be_time = [](const Type& type, const Expr& other) {
    return (type.is_number() || type.is_untyped) && is_written_as_date(other);
  };
  if (ours.is_time() || theirs.is_time() || may_be_time(ours, *right) ||
      may_be_time(theirs, *left)) {
    if (is_word_beside_times(sign, *right, ours, context) ||
        is_word_beside_times(sign, *left, theirs, context))
      return Pair(left, right);
    const Pair instants(compared_instant(mirrored(sign), left, theirs, context),
                        compared_instant(sign, right, ours, context));
    note_cut_bucket(sign, *instants.first, *instants.second, context);
    note_cut_bucket(mirrored(sign), *instants.second, *instants.first, context);
    if (ours.exceeds_instants || theirs.exceeds_instants)
      return Pair(exact_instant(left, instants.first), exact_instant(right, instants.second));
    return instants;
  }
  for (const auto& [time, other] : {Pair(left, right), Pair(right, left)}) {
    if (const std::string* text = other->constant_text())
      context.note_if_text_too_long(time->type, text->size(), "a comparison of its text");
  }
  if (ours.kind != Type::kBoolean && theirs.kind != Type::kBoolean) return std::nullopt;
  // A string picks one spelling from a column that has both TRUE and true.
  const auto picks_spelling = [](const Type& column, const Type& other) {
    return column.has_two_spellings && other.literals != Type::Literals::kNo;
  };
  if (picks_spelling(ours, theirs) || picks_spelling(theirs, ours)) return Pair(left, right);
  const auto truth = [](const ExprPtr& value) {
    const bool is_text = value->type.kind == Type::kText || value->type.is_spelled;
    return is_text ? converted(value->is_constant() ? "cast_truth_or_null" : "truth_or_null", value)
                   : value;
  };
  const Pair truths(truth(left), truth(right));
  const bool has_word = (left->constant_text() && is_null(truths.first->value)) ||
                        (right->constant_text() && is_null(truths.second->value));
  return has_word ? Pair(left, right) : truths;
}

// COLLATE on either side applies to both.
Pair without_collation(const ExprPtr& left, const ExprPtr& right) {
  const TextOrder order = std::max(left->type.order, right->type.order);
  if (order < TextOrder::kNoCase) return {left, right};
  const auto fold = [&](const ExprPtr& value) {
    return sqlite_call(order == TextOrder::kNoCase ? "lower" : "rtrim", {Type::kText}, {value});
  };
  return {fold(left), fold(right)};
}

Pair text_and_number_for_equality(const ExprPtr& text, const ExprPtr& number,
                                  TypingContext& context) {
  const Type& type = text->type;
  if (const std::string* literal = text->constant_text(); literal && trimmed(*literal) != *literal)
    return text_and_number_for_equality(text_constant(std::string(trimmed(*literal))), number,
                                        context);
  if (type.literals == Type::Literals::kCodes) {
    context.note(
        "a string such as '007' or '1.10' is a code, and equals no number; leave out the quotes to "
        "compare by value");
  }
  if (type.literals != Type::Literals::kNo) return {converted("by_plain_value", text), number};
  if (type.kinds.has(ValueKinds::kBoolean)) return {converted("number_or_null", text), number};
  if (type.has_two_spellings) return {as_plain_text(text), as_plain_text(with_all_digits(number))};
  const ExprPtr digits = with_all_digits(number);
  return {converted(type.is_as_in_query ? "by_raw_value_with_zeros"
                    : type.is_untyped   ? "by_raw_value"
                    : type.is_spelled   ? "by_value_with_zeros"
                                        : "by_value",
                    text),
          digits == number ? number : converted("by_value", digits)};
}

// Two columns of raw rows may turn out to hold times, in two spellings.
Pair with_times_as_numbers(const ExprPtr& left, const ExprPtr& right) {
  if (!left->type.is_untyped || !right->type.is_untyped) return {left, right};
  return {converted("time_as_number", left), converted("time_as_number", right)};
}

// Whether 1.1 and 1.10 are two values when a column of `type` meets text of the `other`.
bool tells_spellings_apart(const Type& type, const Type& other) {
  return type.has_two_spellings || (type.has_versions && !other.is_spelled);
}

Pair texts_for_equality(const ExprPtr& left, const ExprPtr& right) {
  const auto needs_spelling = [](const Type& type, const Type& other) {
    return tells_spellings_apart(type, other) || type.literals == Type::Literals::kCodes;
  };
  const auto has_numbers = [](const Type& type) {
    return type.is_spelled && type.kinds.has(ValueKinds::kNumbers);
  };
  if ((has_numbers(left->type) || has_numbers(right->type)) &&
      !needs_spelling(left->type, right->type) && !needs_spelling(right->type, left->type)) {
    const auto [first, second] = with_times_as_numbers(left, right);
    return {converted("by_value_with_zeros", first), converted("by_value_with_zeros", second)};
  }
  return {as_plain_text(left), as_plain_text(right)};
}

Pair text_and_number_for_order(const ExprPtr& text, const ExprPtr& number) {
  if (text->is_constant() || text->type.kinds.has(ValueKinds::kBoolean))
    return {as_number(text, "a comparison with a number"), number};
  return {own_call("compare_numbers", {Type::kInteger}, {text, with_all_digits(number)}),
          integer_constant(0)};
}

// A key column of numbers is ordered by value. If it has words or codes too, a string orders it by
// bytes.
Pair texts_for_order(const ExprPtr& left, const ExprPtr& right) {
  const auto is_by_value = [](const ExprPtr& column, const ExprPtr& other) {
    const ValueKinds kinds = column->type.kinds;
    return column->type.is_spelled && kinds.has(ValueKinds::kNumbers) &&
           ((kinds.has_only(ValueKinds::kNumbers) && !kinds.has(ValueKinds::kCode)) ||
            other->type.is_spelled);
  };
  if (!is_by_value(left, right) && !is_by_value(right, left))
    return {as_plain_text(left), as_plain_text(right)};
  // The order of numbers tells 7 from 7.0, so they get one spelling unless they are two values.
  const bool is_raw = left->type.is_untyped || right->type.is_untyped;
  const bool keeps_spellings = !is_raw && (tells_spellings_apart(left->type, right->type) ||
                                           tells_spellings_apart(right->type, left->type));
  const auto by_value = [&](const ExprPtr& value) {
    const ExprPtr text = as_plain_text(
        keeps_spellings ? value : converted(is_raw ? "by_value" : "by_value_with_zeros", value));
    return make({Expr::kCollate, {Type::kText, TextOrder::kNumbers}, {}, {text}});
  };
  const auto [first, second] = with_times_as_numbers(left, right);
  return {by_value(first), by_value(second)};
}

Pair for_order(const std::string& sign, ExprPtr left, ExprPtr right, TypingContext& context) {
  std::tie(left, right) = without_collation(left, right);
  if (auto special = for_special_types(sign, left, right, context)) return *special;
  if (left->type.is_number() && right->type.is_number()) return {left, right};
  if (right->type.is_number()) return text_and_number_for_order(left, right);
  if (!left->type.is_number()) return texts_for_order(left, right);
  if (right->is_constant() || right->type.kinds.has(ValueKinds::kBoolean))
    return swapped(text_and_number_for_order(right, left));
  return {own_call("compare_numbers", {Type::kInteger}, {with_all_digits(left), right}),
          integer_constant(0)};
}

ExprPtr null_test(const ExprPtr& value) {
  if (value->op != Expr::kMetric)
    return operation("IS", {Type::kBoolean}, {value, constant({}, {})});
  Expr test = *value;
  test.op = Expr::kMetricIsNull;
  test.type = {Type::kBoolean};
  return make(std::move(test));
}

}  // namespace

Pair for_equality(ExprPtr left, ExprPtr right, TypingContext& context) {
  std::tie(left, right) = without_collation(left, right);
  if (auto special = for_special_types("=", left, right, context)) return *special;
  if (left->type.is_number() && right->type.is_number()) return {left, right};
  if (right->type.is_number()) return text_and_number_for_equality(left, right, context);
  if (left->type.is_number()) return swapped(text_and_number_for_equality(right, left, context));
  return texts_for_equality(left, right);
}

ExprPtr comparison(const std::string& sign, const ExprPtr& left, const ExprPtr& right,
                   TypingContext& context) {
  if (sign == "IS" && right->type.kind == Type::kNull) return null_test(left);
  if (sign == "IS" && left->type.kind == Type::kNull) return null_test(right);
  const bool is_equality = sign == "=" || sign == "<>" || sign == "IS";
  const auto [first, second] =
      is_equality ? for_equality(left, right, context) : for_order(sign, left, right, context);
  return operation(sign, {Type::kBoolean}, {first, second});
}

// Items that need the same conversion of the value share one list.
ExprPtr membership(const ExprPtr& value, const Exprs& list, TypingContext& context) {
  if (list.empty()) return truth_constant(false);
  Exprs sought;
  std::vector<Exprs> lists;
  for (const ExprPtr& item : list) {
    const auto [first, second] = for_equality(value, item, context);
    const std::size_t position = find_or_add(sought, first);
    if (position == lists.size()) lists.push_back({first});
    lists[position].push_back(second);
  }
  return joined_by("OR", each(lists, [](const Exprs& arguments) {
                     return arguments.size() == 2
                                ? operation("=", {Type::kBoolean}, arguments)
                                : make({Expr::kInList, {Type::kBoolean}, {}, arguments});
                   }));
}

ExprPtr negation(const ExprPtr& condition) {
  return operation("NOT", {Type::kBoolean}, {as_condition(condition)});
}

}  // namespace subsum::detail::sql
