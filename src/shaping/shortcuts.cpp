#include "shaping/shortcuts.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {
namespace {

// The text column that is the expression, or is inside calls of only these functions.
const Expr* text_column_in(const Expr& expr, std::initializer_list<std::string_view> functions) {
  const bool is_wrapped =
      std::ranges::any_of(functions, [&](std::string_view name) { return expr.is_own_call(name); });
  if (is_wrapped) return text_column_in(*expr.arguments[0], functions);
  return expr.op == Expr::kColumn && expr.source == RowPlan::kText ? &expr : nullptr;
}

template <typename Function>
Shortcut for_each_text(const Expr& column, Function function) {
  return {column.index, [function](std::span<const std::string_view> texts,
                                   const std::uint8_t* nulls, double* out) mutable {
            for (std::size_t row = 0; row < texts.size(); ++row)
              out[row] = nulls[row] != 0 ? NAN : function(texts[row]);
          }};
}

// For strings other than times. A number has at most one other spelling, which is listed too.
std::optional<Shortcut> membership_shortcut(const Expr& expr, bool is_negated) {
  const Expr* const column = text_column_in(*expr.arguments[0], {"identity"});
  if (column == nullptr) return std::nullopt;
  std::vector<std::string> listed;
  for (const ExprPtr& item : std::span(expr.arguments).subspan(1)) {
    const bool is_integer = std::abs(number_in(item->value).value_or(HUGE_VAL)) < 0x1p53 &&
                            std::holds_alternative<std::int64_t>(item->value);
    if (column == expr.arguments[0].get() ? item->constant_text() == nullptr : !is_integer)
      return std::nullopt;
    listed.push_back(text_in(item->value));
    if (is_integer) listed.push_back(listed.back() + ".0");
  }
  std::ranges::sort(listed);
  return for_each_text(*column, [listed, is_negated](std::string_view text) -> double {
    const bool is_listed = listed.size() <= 8
                               ? std::ranges::find(listed, text) != listed.end()
                               : std::ranges::binary_search(listed, text, std::less<>());
    return is_listed != is_negated ? 1 : 0;
  });
}

// For a pattern whose only wildcards are a % at either end.
std::optional<Shortcut> like_shortcut(const Expr& expr) {
  const Expr* const column = text_column_in(*expr.arguments[1], {});
  const std::string* const pattern = expr.arguments[0]->constant_text();
  if (column == nullptr || pattern == nullptr || pattern->size() < 2) return std::nullopt;
  const bool is_at_start = !pattern->starts_with('%');
  const bool is_at_end = !pattern->ends_with('%');
  std::string part = lower_case(*pattern).substr(is_at_start ? 0 : 1);
  if (!is_at_end) part.pop_back();
  const auto is_special = [](char byte) {
    return byte == '%' || byte == '_' || static_cast<signed char>(byte) <= 0;
  };
  if (part.empty() || std::ranges::any_of(part, is_special)) return std::nullopt;
  return for_each_text(*column, [=](std::string_view text) -> double {
    if (text.size() < part.size()) return 0;
    const std::size_t last = text.size() - part.size();
    const auto folded = [](char byte) {
      return static_cast<char>(byte >= 'A' && byte <= 'Z' ? byte + 32 : byte);
    };
    for (std::size_t at = is_at_end ? last : 0; at <= (is_at_start ? 0 : last); ++at) {
      if (std::ranges::equal(text.substr(at, part.size()), part, {}, folded)) return 1;
    }
    return 0;
  });
}

std::optional<Shortcut> remainder_shortcut(const Expr& expr) {
  const Expr* const column = text_column_in(*expr.arguments[0], {"number"});
  const auto* const divisor = std::get_if<std::int64_t>(&expr.arguments[1]->value);
  if (column == nullptr || divisor == nullptr || *divisor <= 0 || *divisor > (1LL << 53))
    return std::nullopt;
  return for_each_text(*column, [by = *divisor](std::string_view text) -> double {
    const auto number = canonical_integer(text);
    return number ? static_cast<double>(*number % by) : NAN;
  });
}

// It skips SQLite, since addresses repeat too little for their results to be remembered.
std::optional<Shortcut> order_shortcut(const Expr& expr) {
  const Expr* const column = text_column_in(*expr.arguments[0], {});
  if (column == nullptr) return std::nullopt;
  return for_each_text(*column, [&compare = function_named("compare_alike"),
                                 arguments = std::array{Cell(""), expr.arguments[1]->value}](
                                    std::string_view text) mutable {
    std::get<std::string>(arguments[0]) = text;
    return number_in(compare(arguments)).value_or(NAN);
  });
}

// Dates repeat in any order, so many are remembered. Other times repeat only in neighbouring rows.
Shortcut instant_shortcut(const Expr& column, std::optional<Time> (*read)(std::string_view)) {
  struct Known {
    std::string text;
    double instant = NAN;
  };
  constexpr int kSlotBits = 12;
  return for_each_text(
      column, [read, known = std::vector<Known>(1U << kSlotBits)](std::string_view text) mutable {
        std::uint64_t digits = 0;
        if (text.size() == std::string_view("2024-01-31").size())
          std::memcpy(&digits, text.data() + 2, sizeof(digits));
        auto& [last, instant] = known[(digits * 0x9e3779b97f4a7c15) >> (64 - kSlotBits)];
        if (text == last) return instant;
        const auto time = read(last = text);
        const bool is_whole = time && (text.size() < 22 || digits_past_microsecond(text).empty());
        return instant = is_whole ? static_cast<double>(time->time_since_epoch().count()) : NAN;
      });
}

}  // namespace

std::optional<Shortcut> shortcut_for(const Expr& expr) {
  if (expr.op == Expr::kInList || expr.is(Expr::kOperator, "=") || expr.is(Expr::kOperator, "<>"))
    return membership_shortcut(expr, expr.name == "<>");
  if (expr.is(Expr::kCall, "like") && expr.arguments.size() == 2) return like_shortcut(expr);
  if (expr.is_own_call("compare_alike")) return order_shortcut(expr);
  if (expr.is_own_call("remainder")) return remainder_shortcut(expr);
  const Expr* const column = expr.is_null_test() ? text_column_in(*expr.arguments[0], {}) : nullptr;
  if (column != nullptr)
    return for_each_text(*column, [](std::string_view /*text*/) { return 0.0; });
  const Expr* const times =
      expr.op == Expr::kCall
          ? text_column_in(expr, {"instant", "compared_instant", "equated_instant"})
          : nullptr;
  if (times == nullptr) return std::nullopt;
  return instant_shortcut(*times, expr.is_own_call("instant") ? read_instant : read_universal);
}

}  // namespace subsum::detail::sql
