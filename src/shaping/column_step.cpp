#include "shaping/column_step.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

namespace subsum::detail::sql {
namespace {

constexpr std::array<std::string_view, 4> kArithmetic{"+", "-", "*", "/"};
constexpr std::array<std::string_view, 9> kTests{"<",  "<=",  ">",  ">=", "=",
                                                 "<>", "AND", "OR", "NOT"};

bool is_arithmetic(const Expr& expr) {
  return expr.op == Expr::kOperator && std::ranges::count(kArithmetic, expr.name) > 0;
}

bool is_unit(const Expr& expr) { return expr.op == Expr::kColumn && expr.source == RowPlan::kUnit; }

bool is_fallback(const Expr& expr) { return expr.is(Expr::kCall, kFallback); }

// Whether a double holds its values. Instants, and integers that SQL has read, may have more
// digits.
bool fits_doubles(const ExprPtr& expr) {
  if (expr->is_constant())
    return is_null(expr->value) || std::abs(number_in(expr->value).value_or(HUGE_VAL)) < 0x1p53;
  if (expr->type.kind > Type::kReal || expr->type.is_spelled) return false;
  if (is_arithmetic(*expr) || is_fallback(*expr))
    return std::ranges::all_of(expr->arguments, fits_doubles);
  return number_leaf_in(*expr) != nullptr || is_unit(*expr) || expr->type.kind == Type::kBoolean ||
         shortcut_for(*expr) || (expr->type.kind == Type::kReal && expr->op == Expr::kCast);
}

}  // namespace

ColumnStep::ColumnStep(const ExprPtr& expr, Database& database, Printer& printer)
    : expr_(expr), number_leaf_(number_leaf_in(*expr)) {
  const auto is_listable = [](const ExprPtr& item) {
    return number_in(item->value) && fits_doubles(item);
  };
  const bool is_test = expr->op == Expr::kOperator && std::ranges::count(kTests, expr->name) > 0;
  if (expr->is_constant() || is_unit(*expr)) {
    for (std::size_t row = 0; row < kBatchRows; ++row)
      out_.set(row, is_unit(*expr) ? 1.0 : number_in(expr->value));
  } else if ((is_test || is_arithmetic(*expr) || is_fallback(*expr)) &&
             std::ranges::all_of(expr->arguments, fits_doubles)) {
    if (expr->arguments.size() == 1) operands_.emplace_back(integer_constant(0), database, printer);
    for (const ExprPtr& operand : expr->arguments)
      operands_.emplace_back(operand, database, printer);
  } else if (expr->op == Expr::kInList && fits_doubles(expr->arguments[0]) &&
             std::ranges::all_of(std::span(expr->arguments).subspan(1), is_listable)) {
    operands_.emplace_back(expr->arguments[0], database, printer);
    listed_ = each(std::span(expr->arguments).subspan(1),
                   [](const ExprPtr& item) { return *number_in(item->value); });
    std::ranges::sort(listed_);
  } else {
    shortcut_ = shortcut_for(*expr);
    function_ = std::make_unique<RowFunction>(expr, database, printer);
  }
}

const Column<double>& ColumnStep::run(const RawBatch& batch, std::span<const std::uint8_t> wanted,
                                      std::vector<Shaper::Failure>& failures) {
  if (number_leaf_ != nullptr) return read_numbers(batch, wanted, failures);
  if (function_) run_function(batch, wanted, failures);
  if (operands_.empty()) return out_;
  const Column<double>& left = operands_[0].run(batch, wanted, failures);
  if (is_fallback(*expr_)) return with_fallback(left, batch, wanted, failures);
  if (!listed_.empty()) {
    run_list(left, batch.count);
    return out_;
  }
  const Column<double>& right = operands_[1].run(batch, wanted, failures);
  if (expr_->name == "AND" || expr_->name == "OR") {
    run_logic(left, right, batch.count);
  } else {
    run_operator(left, right, batch);
  }
  return out_;
}

void ColumnStep::run_function(const RawBatch& batch, std::span<const std::uint8_t> wanted,
                              std::vector<Shaper::Failure>& failures) {
  double* const values = out_.values.data();
  std::fill_n(out_.nulls.begin(), batch.count, 0);
  if (shortcut_) {
    const auto& column = batch.texts[shortcut_->column];
    shortcut_->apply(std::span(column.values).first(batch.count), column.nulls.data(), values);
  } else {
    std::fill_n(values, batch.count, NAN);
  }
  for (std::size_t row = 0; row < batch.count; ++row) {
    if (std::isnan(values[row]) && wanted[row] != 0) run_on_row(batch, row, failures);
  }
}

// The reader has read most of them, and SQL decides about the rest.
const Column<double>& ColumnStep::read_numbers(const RawBatch& batch,
                                               std::span<const std::uint8_t> wanted,
                                               std::vector<Shaper::Failure>& failures) {
  const std::size_t column = number_leaf_->index;
  if (batch.unread[column].empty()) return batch.numbers[column];
  out_ = batch.numbers[column];
  const bool only_compares = expr_->is_own_call("compared_number");
  for (const auto& [row, text, status] : batch.unread[column]) {
    if (wanted[row] == 0) continue;
    if (only_compares && status == ParsedNumber::kInvalid && !may_be_number(text)) {
      failures.push_back({.row = row, .word = text});
    } else {
      run_on_row(batch, row, failures);
    }
  }
  return out_;
}

void ColumnStep::run_on_row(const RawBatch& batch, std::size_t row,
                            std::vector<Shaper::Failure>& failures) {
  const auto& [value, failure, is_error] = function_->at(batch, row);
  out_.set(row, number_in(value));
  if (failure) failures.push_back({row, failure, is_error});
}

void ColumnStep::run_list(const Column<double>& sought, std::size_t count) {
  constexpr std::size_t kFewItems = 8;
  std::copy_n(sought.nulls.begin(), count, out_.nulls.begin());
  const auto for_each_row = [&](auto result) {
    std::ranges::transform(std::span(sought.values).first(count), out_.values, out_.values.begin(),
                           result);
  };
  if (listed_.size() > kFewItems) {
    return for_each_row(
        [&](double value, double /*old*/) { return std::ranges::binary_search(listed_, value); });
  }
  std::fill_n(out_.values.begin(), count, 0);
  for (const double item : listed_)
    for_each_row([item](double value, double found) { return value == item ? 1 : found; });
}

// The second operand is worked out only for the rows where the first is NULL.
const Column<double>& ColumnStep::with_fallback(const Column<double>& first, const RawBatch& batch,
                                                std::span<const std::uint8_t> wanted,
                                                std::vector<Shaper::Failure>& failures) {
  std::array<std::uint8_t, kBatchRows> missing{};
  for (std::size_t row = 0; row < batch.count; ++row)
    missing[row] = static_cast<std::uint8_t>(first.nulls[row] != 0 && wanted[row] != 0);
  if (std::ranges::count(missing, 1) == 0) return first;
  const Column<double>& second = operands_[1].run(batch, missing, failures);
  for (std::size_t row = 0; row < batch.count; ++row) {
    const Column<double>& chosen = missing[row] != 0 ? second : first;
    out_.values[row] = chosen.values[row];
    out_.nulls[row] = chosen.nulls[row];
  }
  return out_;
}

// One side decides if it is false in an AND, or true in an OR.
void ColumnStep::run_logic(const Column<double>& left, const Column<double>& right,
                           std::size_t count) {
  const bool deciding = expr_->name == "OR";
  const auto decides = [deciding](const double* values, const std::uint8_t* nulls,
                                  std::size_t row) {
    return static_cast<unsigned>(nulls[row] == 0) &
           static_cast<unsigned>((values[row] != 0) == deciding);
  };
  const auto combine = [&](const double* a, const std::uint8_t* a_nulls, const double* b,
                           const std::uint8_t* b_nulls, double* __restrict values,
                           std::uint8_t* __restrict nulls) {
    for (std::size_t row = 0; row < count; ++row) {
      const unsigned is_decided = decides(a, a_nulls, row) | decides(b, b_nulls, row);
      values[row] = static_cast<int>(is_decided ^ static_cast<unsigned>(!deciding));
      nulls[row] = static_cast<std::uint8_t>((a_nulls[row] | b_nulls[row]) & ~is_decided);
    }
  };
  combine(left.values.data(), left.nulls.data(), right.values.data(), right.nulls.data(),
          out_.values.data(), out_.nulls.data());
}

// The left side of a negation or of NOT is 0.
void ColumnStep::run_operator(const Column<double>& left, const Column<double>& right,
                              const RawBatch& batch) {
  const auto apply = [&](auto operation) {
    std::ranges::transform(std::span(left.values).first(batch.count), right.values,
                           out_.values.begin(), operation);
  };
  std::ranges::transform(std::span(left.nulls).first(batch.count), right.nulls, out_.nulls.begin(),
                         std::bit_or());
  const std::string& sign = expr_->name;
  if (sign == "+") return apply(std::plus());
  if (sign == "-") return apply(std::minus());
  if (sign == "*") return apply(std::multiplies());
  if (sign == "<") return apply(std::less());
  if (sign == "<=") return apply(std::less_equal());
  if (sign == ">") return apply(std::greater());
  if (sign == ">=") return apply(std::greater_equal());
  if (sign == "<>") return apply(std::not_equal_to());
  if (sign != "/") return apply(std::equal_to());
  const bool is_whole =
      expr_->type.kind == Type::kInteger && !any_part(expr_, [&](const Expr& part) {
        return is_unit(part) && batch.is_real[part.index];
      });
  for (std::size_t row = 0; row < batch.count; ++row) {
    const double quotient = right.values[row] == 0 ? 0 : left.values[row] / right.values[row];
    out_.values[row] = is_whole ? std::trunc(quotient) : quotient;
    if (right.values[row] == 0) out_.nulls[row] = 1;
  }
}

}  // namespace subsum::detail::sql
