// Comparisons. Each converts its operands to numbers or to text that SQLite then compares as they
// are. How it reads them depends on the expression alone, by the rules in docs/sql.md. What is
// known of a column may only pick a quicker way to the same answer, or add a note.

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/bind/types/buckets.h"
#include "sql/bind/types/operators.h"

namespace subsum::detail::sql {
namespace {

constexpr unsigned kPadded = ValueKinds::kDigits | ValueKinds::kCode;

// How an operand makes the other one be read. Where both have a say, the later of these wins.
enum class Reading : std::uint8_t {
  kOwnValue,  // It is a value itself, and has no say.
  kSpelling,
  kAddress,
  kNumber,
  kTruth,
  kTime,
  kBytes,
  kClock,
  kInterval,
  kNull,
};

Reading reading_beside(const Expr& operand, bool is_equality) {
  const Type& type = operand.type;
  if (const std::string* text = operand.constant_text(); text != nullptr && type.is_value()) {
    const Sort sort = sort_of(*text);
    if (sort == Sort::kTime) return Reading::kTime;
    if (sort == Sort::kNumber && (!is_equality || type.is_spelled)) return Reading::kNumber;
    return sort == Sort::kAddress && !is_equality ? Reading::kAddress : Reading::kSpelling;
  }
  if (type.is_value()) return Reading::kOwnValue;
  if (type.is_number()) return Reading::kNumber;
  if (type.is_time()) return Reading::kTime;
  if (type.is_interval()) return Reading::kInterval;
  return type.kind == Type::kBoolean ? Reading::kTruth
         : type.kind == Type::kClock ? Reading::kClock
                                     : Reading::kNull;
}

Reading reading_of(const Expr& left, const Expr& right, bool is_equality) {
  const bool are_values = left.type.is_value() && right.type.is_value();
  if (are_values && (left.type.is_cast_to_text || right.type.is_cast_to_text))
    return Reading::kBytes;
  return std::max(reading_beside(left, is_equality), reading_beside(right, is_equality));
}

template <typename Convert>
Pair both(const Pair& operands, const Convert& convert) {
  return {convert(operands.first), convert(operands.second)};
}

Pair compared_by(std::string_view function, const Pair& operands) {
  return {own_call(function, {Type::kInteger}, {operands.first, operands.second}),
          integer_constant(0)};
}

ExprPtr as_text(const ExprPtr& value) {
  const bool is_text = value->type.is_held_as_text() && !value->type.is_mixed;
  return is_text ? value : own_call("text", {Type::kText}, {value});
}

bool may_be_respelled(const Expr& value) {
  if (value.type.is_mixed || !value.type.is_held_as_text()) return true;
  if (value.constant_text() != nullptr) return identity(value.value) != value.value;
  return value.type.kinds.has(ValueKinds::kInteger | ValueKinds::kReal | ValueKinds::kTime);
}

Pair identities(const Pair& operands) {
  if (!may_be_respelled(*operands.first) || !may_be_respelled(*operands.second)) return operands;
  return both(operands, [](const ExprPtr& value) {
    if (value->type.is_number()) return value;
    return own_call("identity", {.kind = Type::kText, .is_mixed = true}, {value});
  });
}

// True if only the first of two columns of numbers has such as 07 or 2.50.
bool is_padded_unlike(const Type& column, const Type& other) {
  return column.kinds.has(kPadded) && other.is_spelled && other.is_number();
}

// True for a string with more digits than a double or an instant holds.
bool is_too_long(const Expr& operand, Reading reading) {
  const std::string* text = operand.constant_text();
  if (text == nullptr || text->size() <= 15 || sort_of(*text) == Sort::kText) return false;
  if (reading == Reading::kTime) return !digits_past_microsecond(*text).empty();
  return reading == Reading::kNumber && !canonical_integer(*text) &&
         number_style_of(*text) != NumberStyle::kText;
}

// A literal that no double holds is compared by its digits.
ExprPtr with_own_digits(const ExprPtr& value) {
  if (!value->is_constant() || value->name.empty()) return value;
  return constant(value->name, {.kind = Type::kText, .is_spelled = true});
}

Pair intervals(const Pair& operands) {
  Pair lengths = both(operands, [](const ExprPtr& value) {
    return value->constant_text() != nullptr ? interval_of(value) : value;
  });
  if (lengths.first->type.kind == lengths.second->type.kind) return lengths;
  throw UsageError(fmt::format("{} cannot be compared with {}", lengths.first->type.description(),
                               lengths.second->type.description()));
}

ExprPtr as_clock(const ExprPtr& value) {
  if (value->type.is_time() && !value->type.is_spelled)
    throw UsageError("a time of day cannot be compared with a date or a timestamp");
  return own_call("read_clock", {Type::kClock}, {read_at(value, {}, "a time of day")});
}

std::string mirrored(std::string sign) {
  if (sign != "=") sign[0] = sign[0] == '<' ? '>' : '<';
  return sign;
}

Pair instants(const std::string& sign, const Pair& operands, TypingContext& context) {
  const auto [left, right] = both(operands, [&](const ExprPtr& value) {
    if (!value->type.is_value() || value->is_constant())
      return as_universal(value, "a comparison with a time");
    return own_call(sign == "=" ? "equated_instant" : "compared_instant", {Type::kInteger},
                    {as_time_text(value)});
  });
  return {limited_instant(left, operands.first->type, sign, operands.second, context),
          limited_instant(right, operands.second->type, mirrored(sign), operands.first, context)};
}

// `value` is compared with the text of `other`, which may have been meant as a time or a number.
void note_likely_mistakes(const Type& value, const Expr& other, TypingContext& context) {
  const std::string* text = other.constant_text();
  if (text == nullptr) return;
  if (value.is_time() && !means_null(*text))
    context.note(fmt::format("{} is not a time, so it is compared as text", excerpt(*text)));
  const ValueKinds::Kind kind = ValueKinds::kind_of(*text);
  if (value.is_spelled && value.kinds.has(ValueKinds::kNumbers) && !value.kinds.has(kind) &&
      (kind & ValueKinds::kNumbers) != 0 && ((kind | value.kinds.bits) & kPadded) != 0 &&
      !value.kinds.has(ValueKinds::kWord))
    context.note(fmt::format(
        "{} matches only that spelling; without quotes it is compared by value", excerpt(*text)));
}

Pair texts(const std::string& sign, Reading reading, const Pair& operands, TypingContext& context) {
  const auto& [left, right] = operands;
  note_likely_mistakes(left->type, *right, context);
  note_likely_mistakes(right->type, *left, context);
  if (const std::string* text = right->constant_text(); text != nullptr && sign != "=")
    read_as_text(left, text->size(), "a comparison of its text");
  if (reading == Reading::kBytes) return both(operands, as_text);
  if (sign == "=") return identities(operands);
  for (const ExprPtr& operand : {left, right}) {
    const std::string* text = operand->constant_text();
    if (text != nullptr && text->find('/') != std::string::npos) refuse_doubtful_date(*text);
  }
  return both(operands, as_text);
}

// `sign` is = or that of an order.
Pair converted(const std::string& sign, Pair operands, TypingContext& context) {
  if (operands.first->type.is_value() || operands.second->type.is_value())
    operands = both(operands, with_own_digits);
  const auto& [left, right] = operands;
  const Reading reading = reading_of(*left, *right, sign == "=");
  const auto is_model = [&](const Expr& operand) {
    return is_too_long(operand, reading) ||
           (reading == Reading::kAddress && reading_beside(operand, false) == reading);
  };
  const auto beside = [](const ExprPtr& value, const ExprPtr& model) {
    return compared_by("compare_alike", {read_at(value, {}, "a limit with so many digits"),
                                         own_call("value_key", {Type::kText}, {model})});
  };
  if (is_model(*right) && left->type.is_value()) return beside(left, right);
  if (is_model(*left) && right->type.is_value())
    return {integer_constant(0), beside(right, left).first};
  switch (reading) {
    case Reading::kOwnValue:
      if (sign == "=") {
        if (is_padded_unlike(left->type, right->type) || is_padded_unlike(right->type, left->type))
          context.note(
              "two columns match by spelling, so 07 is not 7; CAST one to compare by value");
        return identities(operands);
      }
      return left->type.is_number() && right->type.is_number() ? operands
                                                               : compared_by("compare", operands);
    case Reading::kNumber:
      return both(operands, [](const ExprPtr& value) {
        return value->type.is_held_as_text() ? number_read_by("compared_number", value) : value;
      });
    case Reading::kTruth:
      return both(operands, as_condition);
    case Reading::kTime:
      return instants(sign, operands, context);
    case Reading::kClock:
      return both(operands, as_clock);
    case Reading::kInterval:
      return intervals(operands);
    case Reading::kNull:
      return operands;
    default:
      return texts(sign, reading, operands, context);
  }
}

ExprPtr test_of(const std::string& sign, const Exprs& operands) {
  if (operands.size() > 2) return make({Expr::kInList, {Type::kBoolean}, {}, operands});
  return operation(sign, {Type::kBoolean}, operands);
}

// Compares the first operand with the others. A value that is a time, and so no number, is compared
// with the numbers that can be read as times, such as 2024.
ExprPtr test_with_times(const std::string& sign, Exprs operands, TypingContext& context) {
  const ExprPtr number = operands.front();
  if (!number->is_own_call("compared_number") ||
      !number->arguments[0]->type.kinds.has(ValueKinds::kTime))
    return test_of(sign, operands);
  Exprs times{own_call("instant_beside_number", {Type::kInteger}, number->arguments)};
  for (const ExprPtr& other : std::span(operands).subspan(1)) {
    const ExprPtr time = own_call("universal_or_null", {Type::kInteger}, {other});
    if (!time->is_constant() || is_null(time->value)) continue;
    times.push_back(time);
    if (number->arguments[0]->type.is_time() && integer_in(other->value) <= 9999 && sign != ">=" &&
        sign != "<")
      context.note("beside a time, a year is its first instant; for all of it, compare year(...)");
    times.front() = limited_instant(times.front(), number->arguments[0]->type,
                                    sign == "<>" ? "=" : sign, other, context);
  }
  if (times.size() == 1) return test_of(sign, operands);
  operands.front() = own_call("number_or_null", number->type, number->arguments);
  return sqlite_call(kFallback, {Type::kBoolean}, {test_of(sign, operands), test_of(sign, times)});
}

ExprPtr null_test(const ExprPtr& value) {
  if (value->op != Expr::kMetric)
    return operation("IS", {Type::kBoolean},
                     {marked(value, Cuts(TimeUnit::kYear, Duration(0))), constant({}, {})});
  Expr test = *value;
  test.op = Expr::kMetricIsNull;
  test.type = {Type::kBoolean};
  return make(std::move(test));
}

}  // namespace

Pair for_equality(const ExprPtr& left, const ExprPtr& right, TypingContext& context) {
  return converted("=", {left, right}, context);
}

ExprPtr comparison(const std::string& sign, const ExprPtr& left, const ExprPtr& right,
                   TypingContext& context) {
  if (sign == "IS" && right->type.kind == Type::kNull) return null_test(left);
  if (sign == "IS" && left->type.kind == Type::kNull) return null_test(right);
  const bool is_equality = sign == "=" || sign == "<>" || sign == "IS";
  if (left->is_constant() && !right->is_constant())
    return comparison(is_equality ? sign : mirrored(sign), right, left, context);
  const auto [first, second] = converted(is_equality ? "=" : sign, {left, right}, context);
  if (sign != "IS") return test_with_times(sign, {first, second}, context);
  // A value that cannot be read is not NULL, though its reading is.
  const ExprPtr is_equal = test_with_times("=", {first, second}, context);
  if (right->is_constant() && first == left) return test_of(sign, {first, second});
  return sqlite_call("coalesce", {Type::kBoolean},
                     {is_equal, joined_by("AND", std::array{null_test(left), null_test(right)})});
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
  return joined_by("OR", each(lists, [&](const Exprs& operands) {
                     return test_with_times("=", operands, context);
                   }));
}

ExprPtr negation(const ExprPtr& condition) {
  return operation("NOT", {Type::kBoolean}, {as_condition(condition)});
}

}  // namespace subsum::detail::sql
