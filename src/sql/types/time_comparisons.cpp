#include "sql/types/time_comparisons.h"

#include <fmt/format.h>
#include <re2/re2.h>

#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {
namespace {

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
  if (times.kinds.has(ValueKinds::kWord) || means_null(*text) ||
      (sign == "=" && is_zero_date(*text)))
    return true;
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

// Of times that have words among them. A word equals no time. Of the words, only stand-ins and ends
// of periods have a place in the order.
ExprPtr instant_among_words(const std::string& sign, const ExprPtr& value, TypingContext& context) {
  const Type& type = value->type;
  if (sign != "=" && !type.has_stand_ins && !type.is_untyped)
    context.note("a column has words among its times: most are neither before nor after any");
  return own_call(sign == "="          ? "instant_or_text"
                  : type.has_stand_ins ? "instant_by_bytes"
                  : type.is_untyped    ? "raw_instant"
                                       : "instant_or_bound",
                  as_instant(value, {})->type, {value});
}

// Such a column may have times on another day, or in rows that sampling dropped. One whose values
// start with digits, as 03/10/2024 does, has times that cannot be read, and is not one of these.
bool has_only_words(const Type& type) {
  return type.is_spelled && type.kinds.bits == ValueKinds::kWord && !type.has_leading_numbers;
}

bool may_have_words(const Type& type) {
  if (type.is_time()) return type.kinds.has(ValueKinds::kWord);
  return type.is_untyped || (type.kind == Type::kText &&
                             (type.kinds.has(ValueKinds::kTime) || has_only_words(type) ||
                              (type.has_stand_ins && type.literals != Type::Literals::kNo)));
}

// Whether values of a type that is no time are compared as times with `other`.
bool is_read_as_times(const std::string& sign, const Type& type, const Expr& other) {
  if (type.has_some_times) {
    // The string '0' reads as 1970, but is more likely to ask which values start with a digit.
    const std::string text = other.is_constant() ? text_in(other.value) : "";
    return read_instant(text) && (other.type.is_number() || text != "0");
  }
  if (!is_written_as_date(other)) return false;
  // Beside words alone, 1000-10 is more likely a code than a month.
  const bool has_day = other.constant_text()->size() > std::string_view("2024-01").size();
  return type.is_number() || type.is_untyped || (sign != "=" && has_day && has_only_words(type));
}

// A zero date equals itself in any spelling, and its bytes are before those of every time.
std::optional<Pair> beside_zero_date(const ExprPtr& left, const ExprPtr& right) {
  const auto is_zero_beside = [](const Expr& value, const Expr& column) {
    const std::string* text = value.constant_text();
    return text != nullptr && is_zero_date(*text) && may_have_words(column.type);
  };
  if (!is_zero_beside(*left, *right) && !is_zero_beside(*right, *left)) return std::nullopt;
  return Pair(converted("short_zero_date", left), converted("short_zero_date", right));
}

// In this and the next three, `sign` has the value on its right. It gives a null pointer unless the
// text is one that stands for an instant without spelling it.
ExprPtr named_instant(const std::string& sign, const std::string& text, const Time& now) {
  if (text == "now") return integer_constant(now.time_since_epoch().count());
  if (is_zero_date(text) && sign.starts_with('>'))
    return as_instant(text_constant("0001-01-01"), {});
  return sign != "=" && !read_instant(text) ? edge_of_day(text) : nullptr;
}

// A bound such as '2024-02-31' is no time, but has a place among them. Any other value gives a null
// pointer.
ExprPtr loose_bound(const std::string& sign, const ExprPtr& value, TypingContext& context) {
  const std::string* text = value->constant_text();
  const bool may_be_loose = sign.starts_with('<') || sign == ">" ||
                            (sign == ">=" && text != nullptr && text->ends_with("-00"));
  if (!may_be_loose || !(text != nullptr ? !read_instant(*text) : value->is(Expr::kCall, "date")))
    return nullptr;
  ExprPtr bound = own_call(
      "instant_or_bound",
      {.kind = Type::kInteger, .grain = text != nullptr ? TimeUnit::kMonth : TimeUnit::kDay},
      {value});
  if (text != nullptr && !is_null(bound->value))
    context.note(
        fmt::format("{} is not a time, so it stands where its text sorts", excerpt(*text)));
  return bound->is_constant() && is_null(bound->value) ? nullptr : bound;
}

void note_bare_year(const std::string& sign, const Expr& value, const Type& other,
                    TypingContext& context) {
  const std::int64_t year = value.is_constant() ? integer_in(value.value) : 0;
  if (year >= 1000 && year <= 9999 && other.grain != TimeUnit::kYear &&
      (sign == "=" || sign == "<=" || sign == ">")) {
    context.note(fmt::format(
        "beside a time, {0} is the first instant of that year; for all of it, compare year(...)",
        year));
  }
}

ExprPtr compared_instant(const std::string& sign, const ExprPtr& value, const Type& other,
                         TypingContext& context) {
  if (const std::string* text = value->constant_text()) {
    if (ExprPtr named = named_instant(sign, *text, context.now)) return named;
  }
  if (sign == "=" && !value->is_constant() && !value->type.is_time() &&
      !value->type.has_some_times && !value->type.bucket && value->type.kind <= Type::kText &&
      value->type.kind != Type::kBoolean) {
    if (!value->type.is_untyped)
      context.note(
          "text and numbers beside a time are read as times, and equal none if they are not");
    return own_call("instant_or_text", {Type::kInteger}, {value});
  }
  if (may_have_words(value->type)) return instant_among_words(sign, value, context);
  if (value->is(Expr::kOperator, "||")) {
    return sqlite_call("coalesce", {Type::kInteger},
                       {own_call("instant_or_bound", {Type::kInteger}, {value}),
                        as_instant(value, "a comparison with a time")});
  }
  if (ExprPtr bound = loose_bound(sign, value, context)) return bound;
  note_bare_year(sign, *value, other, context);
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

// `instant` is that of `value`.
ExprPtr exact_instant(const ExprPtr& value, const ExprPtr& instant) {
  const auto rounded = [&] { return converted("sortable_instant", instant); };
  if (may_have_words(value->type)) {
    const ExprPtr exact = converted("exact_instant", value);
    return sqlite_call("coalesce", exact->type,
                       {exact, instant->is_own_call("instant_or_text") ? value : rounded()});
  }
  const std::string* text = value->constant_text();
  const bool has_own_digits =
      text != nullptr ? read_instant(*text).has_value() : value->type.is_spelled;
  return has_own_digits ? converted("exact_instant", value) : rounded();
}

std::string mirrored(std::string sign) {
  if (sign != "=") sign[0] = sign[0] == '<' ? '>' : '<';
  return sign;
}

}  // namespace

std::optional<Pair> as_times(const std::string& sign, const ExprPtr& left, const ExprPtr& right,
                             TypingContext& context) {
  if (auto texts = beside_zero_date(left, right)) return texts;
  const Type& ours = left->type;
  const Type& theirs = right->type;
  if (sign == "=" && (ours.has_period_labels || theirs.has_period_labels)) return std::nullopt;
  if (!ours.is_time() && !theirs.is_time() && !is_read_as_times(sign, ours, *right) &&
      !is_read_as_times(sign, theirs, *left))
    return std::nullopt;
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

ExprPtr with_times_written_as(const Expr& number, const ExprPtr& column) {
  const std::string digits = text_in(number.value);
  if (!number.is_constant() || !read_instant(digits)) return column;
  return own_call("time_as_digits", {Type::kText}, {column, position_constant(digits.size())});
}

Pair with_times_as_numbers(const ExprPtr& left, const ExprPtr& right) {
  if (!left->type.is_untyped || !right->type.is_untyped) return {left, right};
  return {converted("time_as_number", left), converted("time_as_number", right)};
}

Pair with_times_as_numbers_for_order(const ExprPtr& left, const ExprPtr& right) {
  if (!left->type.is_untyped || !right->type.is_untyped) return {left, right};
  const Type type = converted("time_as_number", left)->type;
  return {own_call("time_as_number_beside", type, {left, right}),
          own_call("time_as_number_beside", type, {right, left})};
}

ExprPtr or_by_bytes(const ExprPtr& test, const ExprPtr& left, const ExprPtr& right) {
  const auto may_have_ids = [](const Type& type) {
    return type.is_as_in_query || type.has_some_times;
  };
  const auto [column, other] = may_have_ids(left->type) ? Pair(left, right) : Pair(right, left);
  if (!may_have_ids(column->type) || other->type.is_time() || !is_written_as_date(*other))
    return test;
  const ExprPtr by_bytes = sqlite_call(
      "iif", {Type::kBoolean},
      {sqlite_call("glob", {Type::kBoolean}, {text_constant("[0-9][0-9][0-9][0-9]-*"), column}),
       operation(test->name, {Type::kBoolean}, {left, right}), constant({}, {})});
  return first_not_null(test, by_bytes);
}

}  // namespace subsum::detail::sql
