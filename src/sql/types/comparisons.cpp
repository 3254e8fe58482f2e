// Comparisons. Each converts its operands to numbers or to text that SQLite then compares as they
// are, with no affinity. docs/sql.md has the rules.

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/types/operators.h"
#include "sql/types/time_comparisons.h"

namespace subsum::detail::sql {
namespace {

Pair swapped(Pair pair) { return {std::move(pair.second), std::move(pair.first)}; }

ExprPtr as_plain_text(const ExprPtr& value) {
  return value->type.is_mixed || value->type.is_number() ? converted("text", value) : value;
}

// A literal keeps every digit when it meets text, which may be an id of 20 digits.
ExprPtr with_all_digits(const ExprPtr& number) {
  return number->is_constant() && !number->name.empty() ? text_constant(number->name) : number;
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
  if (auto times = as_times(sign, left, right, context)) return times;
  for (const auto& [time, other] : {Pair(left, right), Pair(right, left)}) {
    if (const std::string* text = other->constant_text())
      context.note_if_text_too_long(time->type, text->size(), "a comparison of its text");
  }
  if (ours.kind != Type::kBoolean && theirs.kind != Type::kBoolean) return std::nullopt;
  // A string picks one spelling from a column that has both TRUE and true.
  // Beside t and f, a letter is just a letter.
  const auto picks_spelling = [](const Type& column, const Expr& other) {
    const std::string* text = other.constant_text();
    return (column.has_two_spellings && other.type.literals != Type::Literals::kNo) ||
           (column.kinds.has(ValueKinds::kLetter) && text != nullptr && text->size() == 1 &&
            !is_digit(text->front()));
  };
  if (picks_spelling(ours, *right) || picks_spelling(theirs, *left)) return Pair(left, right);
  const auto truth = [&](const ExprPtr& value) {
    if (value->type.kind != Type::kText && !value->type.is_spelled) return value;
    if (value->is_constant()) return converted("cast_truth_or_null", value);
    // Among booleans a word is an unknown one. Elsewhere it just differs from both.
    const bool keeps_words = sign == "=" && !value->type.kinds.has(ValueKinds::kBoolean);
    return converted(keeps_words ? "truth_or_text" : "truth_or_null", value);
  };
  const Pair truths(truth(left), truth(right));
  const bool has_word = (left->constant_text() && is_null(truths.first->value)) ||
                        (right->constant_text() && is_null(truths.second->value));
  return has_word ? Pair(left, right) : truths;
}

// COLLATE on either side applies to both, unless one is a number.
Pair without_collation(const ExprPtr& left, const ExprPtr& right) {
  const TextOrder order = std::max(left->type.order, right->type.order);
  if (order < TextOrder::kNoCase || left->type.is_number() || right->type.is_number())
    return {left, right};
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
  if (number->type.is_cast && !type.kinds.has(ValueKinds::kBoolean))
    return {converted("by_value", text), number};
  if (type.literals == Type::Literals::kCodes) {
    context.note(
        "a string such as '007' or '1.10' is a code, and equals no number; leave out the quotes to "
        "compare by value");
  }
  if (type.literals != Type::Literals::kNo) return {converted("by_plain_value", text), number};
  if (type.kinds.has(ValueKinds::kBoolean)) return {converted("number_or_null", text), number};
  const ExprPtr digits = with_all_digits(number);
  if (type.has_two_spellings && (!type.is_chosen || number->type.kind != Type::kInteger))
    return {as_plain_text(text), as_plain_text(digits)};
  const ExprPtr value = digits == number ? number : converted("by_value", digits);
  if (type.is_as_in_query)
    return {converted("by_raw_value_with_zeros", with_times_written_as(*number, text)), value};
  const bool keeps_zeros = type.is_spelled && (!type.is_chosen || type.has_two_paddings);
  return {converted(type.is_untyped ? "by_raw_value"
                    : keeps_zeros   ? "by_value_with_zeros"
                                    : "by_value",
                    text),
          value};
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

Pair text_and_number_for_order(const ExprPtr& text, const ExprPtr& number, TypingContext& context) {
  // A column of codes may have only numbers today, and `code < 'A'` must still work.
  if (const std::string* word = text->constant_text();
      word != nullptr && std::ranges::none_of(*word, is_digit) &&
      number->has(Expr::kHasKey | Expr::kHasColumn) && !number->has(Expr::kHasAggregate)) {
    context.note(fmt::format("{} is not a number, so every number is below it", excerpt(*word)));
    return {text, number};
  }
  if (text->is_constant() || text->type.kinds.has(ValueKinds::kBoolean))
    return {as_number(text, "a comparison with a number"), number};
  return {own_call("compare_numbers", {Type::kInteger}, {text, with_all_digits(number)}),
          integer_constant(0)};
}

// A key column of numbers is ordered by value. A string orders it by bytes if it has words too, or
// if CASE or the like gives its codes. So does a word beside a column of raw rows.
bool is_ordered_by_value(const Type& column, const Expr& other) {
  const std::string* text = other.constant_text();
  if (column.is_untyped && text != nullptr) return number_style_of(*text) != NumberStyle::kText;
  const bool is_text = !column.kinds.has_only(ValueKinds::kNumbers) ||
                       (column.is_chosen && column.kinds.has(ValueKinds::kCode));
  return column.is_spelled && column.kinds.has(ValueKinds::kNumbers) &&
         (!is_text || other.type.is_spelled);
}

// Codes of one length have the same order by value as by bytes. A shorter string may be a prefix.
void note_order_of_codes(const Type& column, const Expr& other, TypingContext& context) {
  const std::string* text = other.constant_text();
  if (!column.kinds.has(ValueKinds::kCode) || other.type.literals == Type::Literals::kNo ||
      (text != nullptr && !text->empty() && text->size() == column.code_length))
    return;
  context.note(
      "codes such as 007 are ordered by value, also beside a string; CAST them AS TEXT to order "
      "them by bytes");
}

Pair texts_for_order(const ExprPtr& left, const ExprPtr& right, TypingContext& context) {
  if (!is_ordered_by_value(left->type, *right) && !is_ordered_by_value(right->type, *left))
    return {as_plain_text(left), as_plain_text(right)};
  note_order_of_codes(left->type, *right, context);
  note_order_of_codes(right->type, *left, context);
  // The order of numbers tells 7 from 7.0, so they get one spelling unless they are two values.
  const bool is_raw = left->type.is_untyped || right->type.is_untyped;
  const bool keeps_spellings = !is_raw && (tells_spellings_apart(left->type, right->type) ||
                                           tells_spellings_apart(right->type, left->type));
  const auto by_value = [&](const ExprPtr& value) {
    const ExprPtr text = as_plain_text(
        keeps_spellings ? value : converted(is_raw ? "by_value" : "by_value_with_zeros", value));
    return make({Expr::kCollate, {Type::kText, TextOrder::kNumbers}, {}, {text}});
  };
  const auto [first, second] = with_times_as_numbers_for_order(left, right);
  return {by_value(first), by_value(second)};
}

Pair for_order(const std::string& sign, ExprPtr left, ExprPtr right, TypingContext& context) {
  std::tie(left, right) = without_collation(left, right);
  if (auto special = for_special_types(sign, left, right, context)) return *special;
  if (left->type.is_number() && right->type.is_number()) return {left, right};
  if (right->type.is_number()) return text_and_number_for_order(left, right, context);
  if (!left->type.is_number()) return texts_for_order(left, right, context);
  if (right->is_constant() || right->type.kinds.has(ValueKinds::kBoolean))
    return swapped(text_and_number_for_order(right, left, context));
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
  const ExprPtr test = operation(sign, {Type::kBoolean}, {first, second});
  return is_equality ? test : or_by_bytes(test, left, right);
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
