#include "sql/rewrite/answers.h"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "sql/rewrite/derivatives.h"

namespace subsum::detail {
namespace {

std::size_t index_in(const Cell& cell) {
  return static_cast<std::size_t>(std::get<std::int64_t>(cell));
}

bool is_one_variable(TokenSpan expression) {
  return expression.size() == 1 &&
         (expression[0].kind == Token::kVariable ||
          (expression[0].kind == Token::kGroup && is_one_variable(expression[0].children)));
}

}  // namespace

std::vector<std::size_t> variables_in(TokenSpan expression) {
  std::set<std::size_t> variables;
  any_token(expression, [&](const Token& token) {
    if (token.kind == Token::kVariable) variables.insert(token.variable);
    return false;
  });
  return {variables.begin(), variables.end()};
}

Answers::Answers(Database& database, const Estimator& estimator, double confidence)
    : estimator_(estimator), confidence_(confidence) {
  // subsum__group(variable, bin, probes...)
  database.define("subsum__group",
                  Database::Aggregate{[this](Database::Row /*arguments*/) {
                                        collected_.emplace_back();
                                        return static_cast<std::int64_t>(collected_.size() - 1);
                                      },
                                      [this](std::int64_t group, Database::Row arguments) {
                                        aggregates_[index_in(arguments[0])].add(
                                            collected_[static_cast<std::size_t>(group)].terms,
                                            static_cast<std::uint32_t>(index_in(arguments[1])),
                                            arguments.subspan(2));
                                      }});
  // subsum__value(variable, group)
  database.define("subsum__value", [this](Database::Row arguments) -> Cell {
    const auto& form = answer(index_in(arguments[0]), arguments[1]);
    return form ? Cell(estimator_.value(*form)) : Cell();
  });
  // subsum__bound(output, side, value, unrounded value, digits, then a group and a derivative for
  // each variable)
  database.define("subsum__bound", [this](Database::Row arguments) {
    Output& output = outputs_[index_in(arguments[0])];
    const Database::Row rest = arguments.subspan(2);
    if (!std::ranges::equal(rest, output.last_arguments)) {
      output.last_bounds = bounds(output, rest);
      output.last_arguments.assign(rest.begin(), rest.end());
    }
    return output.last_bounds[index_in(arguments[1])];
  });
}

std::size_t Answers::add_aggregate(TokenSpan call, const Select& select) {
  const std::string text = render(call);
  const auto variable = static_cast<std::size_t>(std::ranges::find(calls_, text) - calls_.begin());
  if (variable < calls_.size()) return variable;
  const Aggregate& added = aggregates_.emplace_back(call, select, estimator_);
  calls_.push_back(text);
  groups_.push_back(fmt::format("subsum__group({}, {}, {}) {}", variable, kBinColumn,
                                added.probes(), added.filter()));
  values_.push_back(fmt::format("subsum__value({}, {})", variable, groups_.back()));
  empty_groups_.emplace_back();
  return variable;
}

std::array<std::string, 2> Answers::add_bounds(TokenSpan expression, KeyDependence dependence) {
  const std::string value = render(expression, values_);
  if (estimator_.contents().exact()) return {value, value};

  const Tokens smooth = without_rounding(expression);
  Output output{variables_in(expression), std::move(dependence), true, keeps_sign(smooth),
                is_one_variable(smooth)};
  std::string arguments = fmt::format("{}, {}, {}", value, render(smooth, values_),
                                      rounding_digits(expression, values_).value_or("NULL"));
  for (const std::size_t variable : output.variables) {
    const auto derivative = derivative_of(smooth, variable, values_, Shape::kSmooth);
    output.is_smooth &= derivative.has_value();
    output.keeps_sign &= aggregates_[variable].never_negative();
    arguments += fmt::format(", {}, {}", groups_[variable], derivative.value_or("NULL"));
  }
  outputs_.push_back(std::move(output));
  const auto bound = [&](int side) {
    return fmt::format("subsum__bound({}, {}, {})", outputs_.size() - 1, side, arguments);
  };
  return {bound(0), bound(1)};
}

const std::optional<LinearForm>& Answers::answer(std::size_t variable, const Cell& group) {
  Group& found = std::holds_alternative<std::monostate>(group) ? empty_groups_[variable]
                                                               : collected_[index_in(group)];
  if (!found.finished) found.answer = aggregates_[variable].finish(std::move(found.terms));
  found.finished = true;
  return found.answer;
}

Estimate Answers::estimate(const Output& output, LinearForm form, double center) const {
  if (!output.is_one_variable) form.constant += center - estimator_.value(form);
  Estimate result = estimator_.estimate(form, output.dependence, confidence_);
  if (output.keeps_sign) result = confine(result, {0, HUGE_VAL});
  const auto range = aggregates_[output.variables.front()].average_range();
  return output.is_one_variable && range ? confine(result, *range) : result;
}

std::array<Cell, 2> Answers::bounds(const Output& output, Database::Row arguments) {
  const Cell& shown = arguments[0];
  LinearForm form;
  bool all_exact = true;
  bool has_derivatives = output.is_smooth;
  for (std::size_t index = 0; index < output.variables.size(); ++index) {
    const auto& part = answer(output.variables[index], arguments[3 + 2 * index]);
    const auto derivative = number_in(arguments[4 + 2 * index]);
    all_exact &= aggregates_[output.variables[index]].uses_totals();
    has_derivatives &= derivative && std::isfinite(*derivative);
    if (part && derivative) form.add(*part, *derivative);
  }
  if (all_exact) return {shown, shown};

  const auto value = number_in(shown);
  const auto center = number_in(arguments[1]);
  const auto range = aggregates_[output.variables.front()].average_range();
  if (!value && output.is_one_variable && range) return {range->low, range->high};
  if (!value || !center || !std::isfinite(*center) || !has_derivatives ||
      form.lost_weights.empty()) {
    lacks_bounds_ |= !std::holds_alternative<std::monostate>(shown);
    return {};
  }

  Estimate interval = estimate(output, std::move(form), *center);
  if (interval.low == interval.high) return {shown, shown};
  if (const auto digits = number_in(arguments[2])) {
    const double unit = std::pow(10.0, std::clamp(std::trunc(*digits), 0.0, 30.0));
    interval.low = std::floor(interval.low * unit) / unit;
    interval.high = std::ceil(interval.high * unit) / unit;
  }
  return {std::min(*value, interval.low), std::max(*value, interval.high)};
}

}  // namespace subsum::detail
