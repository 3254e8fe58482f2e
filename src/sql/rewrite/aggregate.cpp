#include "sql/rewrite/aggregate.h"

#include <fmt/format.h>

#include <cmath>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "sql/bind/number_text.h"
#include "sql/rewrite/derivatives.h"
#include "sql/sqlite/tables.h"
#include "sql/syntax/refusals.h"

namespace subsum::detail {
namespace {

// A join that is only narrowed by WHERE is a cross product without it.
constexpr std::size_t kMostSurveyedRows = 1 << 18;

void widen(std::vector<LinearForm::LostKeyWeights>& lost_weights, Quantity quantity,
           double weight) {
  const auto same =
      std::ranges::find(lost_weights, quantity, &LinearForm::LostKeyWeights::quantity);
  if (same == lost_weights.end()) {
    lost_weights.push_back({quantity, exactly(weight)});
  } else {
    same->range = hull(same->range, exactly(weight));
  }
}

// Orders the terms, and merges those of a bin that a join repeated.
void complete(LinearForm& form, const std::vector<LinearForm::LostKeyWeights>& lost_weights) {
  const auto place = [](const LinearForm::Term& term) {
    return std::pair(term.bin, term.quantity);
  };
  std::ranges::stable_sort(form.terms, {}, place);
  std::vector<LinearForm::Term> merged;
  for (const LinearForm::Term& term : form.terms) {
    if (!merged.empty() && place(merged.back()) == place(term)) {
      merged.back().weight += term.weight;
    } else {
      merged.push_back(term);
    }
  }
  form.lost_weights = lost_weights;
  for (const LinearForm::Term& term : merged) widen(form.lost_weights, term.quantity, term.weight);
  std::erase_if(merged, [](const LinearForm::Term& term) { return term.weight == 0; });
  form.terms = std::move(merged);
}

// Weights that vary by key may differ on a key that the sample lacks, even if none did on a bin.
void allow_other_weights(LinearForm& form, Quantity main, bool may_be_negative) {
  const bool all_zero =
      std::ranges::all_of(form.lost_weights, [](const LinearForm::LostKeyWeights& lost_weights) {
        return lost_weights.range.low == 0 && lost_weights.range.high == 0;
      });
  if (all_zero) {
    widen(form.lost_weights, main, 1);
    widen(form.lost_weights, main, may_be_negative ? -1 : 0);
  }
  for (LinearForm::LostKeyWeights& lost_weights : form.lost_weights) {
    if (lost_weights.range.low == lost_weights.range.high)
      lost_weights.range = hull(lost_weights.range, {});
  }
}

}  // namespace

Aggregate::Aggregate(TokenSpan call, const Select& select, const Estimator& estimator)
    : estimator_(estimator),
      text_(source_of(call)),
      keys_(keys_read(estimator.contents().schema, call.subspan(1))),
      filter_(render(call.subspan(2))) {
  const Token& name = call[0];
  kind_ = name.is("count")   ? Kind::kCount
          : name.is("avg")   ? Kind::kAverage
          : name.is("total") ? Kind::kTotal
                             : Kind::kSum;
  TokenSpan argument = call[1].children;
  if (!argument.empty() && argument.front().is("distinct")) refuse(Refusal::kDistinct, text_);
  if (!argument.empty() && argument.front().is("all")) argument = argument.subspan(1);
  const bool counts_rows = argument.empty() || (argument.size() == 1 && argument.front().is("*"));
  if (counts_rows ? kind_ != Kind::kCount : split(argument, ",").size() > 1) {
    throw UsageError(fmt::format("{}: {} takes one value", text_, name.value));
  }
  has_minus_ = any_token(argument, [](const Token& token) { return token.is("-"); });
  make_probes(counts_rows ? Tokens{{Token::kNumber, "1"}} : mark_metrics(argument, select, true));
}

// A column that is both a key and a metric is the metric only as the whole argument. Anywhere else
// the key serves, and allows any expression.
Tokens Aggregate::mark_metrics(TokenSpan tokens, const Select& select, bool is_whole) {
  const Schema& schema = estimator_.contents().schema;
  Tokens marked;
  for (std::size_t at = 0; at < tokens.size();) {
    const TokenSpan part =
        tokens.subspan(at, std::max<std::size_t>(1, reference_length(tokens.subspan(at))));
    const auto name =
        reference_length(tokens.subspan(at)) > 0 ? select.sketch_column(part) : std::nullopt;
    const auto metric = name ? find_name(schema.metrics, *name) : std::nullopt;
    at += part.size();
    if (name && metric &&
        ((is_whole && part.size() == tokens.size()) || !find_name(schema.keys, *name))) {
      const auto known = std::ranges::find(metrics_, *metric);
      marked.push_back({.kind = Token::kVariable,
                        .variable = static_cast<std::size_t>(known - metrics_.begin())});
      if (known == metrics_.end()) metrics_.push_back(static_cast<std::uint32_t>(*metric));
      continue;
    }
    marked.insert(marked.end(), part.begin(), part.end());
    if (!part.back().is_subquery())
      marked.back().children = mark_metrics(part.back().children, select, false);
  }
  return marked;
}

void Aggregate::make_probes(const Tokens& argument) {
  const std::vector<std::string> zeros(metrics_.size(), "0.0");
  const std::vector<std::string> nulls(metrics_.size(), "NULL");
  probes_ = fmt::format("{}, {}", render(argument, zeros),
                        metrics_.size() == 1 ? render(argument, nulls) : "NULL");
  for (std::size_t variable = 0; variable < metrics_.size(); ++variable) {
    const auto derivative = derivative_of(argument, variable, zeros, Shape::kLinear);
    if (!derivative) refuse(Refusal::kNotLinear, text_);
    probes_ += ", " + *derivative;
  }
  for (const std::uint32_t metric : metrics_) {
    if (metrics_.size() > 1 && estimator_.contents().totals[metric].has_nulls())
      refuse(Refusal::kMixedNulls, text_);
  }
}

std::optional<double> Aggregate::weight_in(const Cell& cell) const {
  if (std::holds_alternative<std::monostate>(cell)) return std::nullopt;
  if (kind_ == Kind::kCount) return 0;
  const auto* text = std::get_if<std::string>(&cell);
  if (text != nullptr && number_style_of(*text) == NumberStyle::kText) {
    throw UsageError(fmt::format("{}: {} is not a number", text_, excerpt(*text)));
  }
  const auto weight = number_in(text != nullptr ? number_from(*text) : cell);
  if (weight && std::abs(*weight) <= kMaxMagnitude) return weight;
  throw UsageError(fmt::format("{}: a value is beyond 1e100", text_));
}

void Aggregate::add(Group& group, std::uint32_t bin, Database::Row probes) const {
  const auto add_rows = [&](Quantity rows, std::optional<double> weight) {
    group.sum.terms.push_back({bin, rows, weight.value_or(0)});
    group.count.terms.push_back({bin, rows, weight ? 1.0 : 0.0});
  };
  const auto at_zero = weight_in(probes[0]);
  if (metrics_.size() == 1) {
    add_rows({Quantity::kValues, metrics_[0]}, at_zero);
    add_rows({Quantity::kNulls, metrics_[0]}, weight_in(probes[1]));
  } else {
    add_rows({}, at_zero);
  }
  for (std::size_t variable = 0; variable < metrics_.size(); ++variable) {
    const double derivative = at_zero ? weight_in(probes[2 + variable]).value_or(0) : 0;
    group.sum.terms.push_back({bin, {Quantity::kSum, metrics_[variable]}, derivative});
  }
}

void Aggregate::note_sample(Database::Row probes) {
  Group sample;
  try {
    add(sample, 0, probes);
  } catch (const UsageError&) {
    return;  // The filter may exclude this key. If not, the query itself will complain.
  }
  for (const auto form : {&Group::sum, &Group::count}) {
    for (const LinearForm::Term& term : (sample.*form).terms)
      widen((lost_weights_.*form).lost_weights, term.quantity, term.weight);
  }
  if (const auto at_null = weight_in(probes[1]))
    range_ = hull(range_.value_or(exactly(*at_null)), exactly(*at_null));
  if (const auto at_zero = weight_in(probes[0])) {
    Range row = exactly(*at_zero);
    for (const auto& [bin, quantity, weight] : sample.sum.terms) {
      if (quantity.kind == Quantity::kSum)
        row = row + exactly(weight) * estimator_.lost_rows().values_of(quantity.metric);
    }
    range_ = hull(range_.value_or(row), row);
  }
}

void Aggregate::survey(Database& database, const Select& select, bool over_everything) {
  const std::string without_tables = fmt::format("{} SELECT {}", render(select.with), probes_);
  if (!database.problem_with(without_tables)) {
    database.run(without_tables, [&](Database::Row probes) {
      note_sample(probes);
      if (over_everything && filter_.empty()) add(totals_.emplace(), 0, probes);
    });
  } else if (!estimator_.contents().exact()) {
    database.run(fmt::format("{} LIMIT {}", select.selecting(probes_), kMostSurveyedRows),
                 [&](Database::Row probes) { note_sample(probes); });
    const Quantity rows =
        metrics_.size() == 1 ? Quantity{Quantity::kValues, metrics_[0]} : Quantity{};
    allow_other_weights(lost_weights_.sum,
                        metrics_.empty() ? rows : Quantity{Quantity::kSum, metrics_[0]},
                        has_minus_);
    if (kind_ == Kind::kCount || !range_) allow_other_weights(lost_weights_.count, rows, false);
    if (range_ && range_->low == range_->high) range_.reset();
  }
  if (filter_.empty()) return;
  for (LinearForm* form : {&lost_weights_.sum, &lost_weights_.count}) {
    for (LinearForm::LostKeyWeights& lost_weights : form->lost_weights)
      lost_weights.range = hull(lost_weights.range, {});
  }
}

std::optional<LinearForm> Aggregate::finish(Group group) const {
  for (const auto form : {&Group::sum, &Group::count}) {
    if (totals_) {
      group.*form = {};
      for (const LinearForm::Term& term : ((*totals_).*form).terms)
        (group.*form).constant += term.weight * estimator_.total(term.quantity);
    } else {
      complete(group.*form, (lost_weights_.*form).lost_weights);
    }
  }
  if (kind_ == Kind::kCount) return std::move(group.count);
  if (kind_ == Kind::kAverage) return estimator_.ratio(group.sum, group.count);
  // A sum of no values is NULL, but only an exact answer can tell that there were none.
  const bool known = totals_ || estimator_.contents().exact();
  if (kind_ == Kind::kSum && known && estimator_.value(group.count) == 0) return std::nullopt;
  return std::move(group.sum);
}

std::optional<Range> Aggregate::average_range() const {
  const bool no_values =
      metrics_.size() == 1 && !estimator_.contents().totals[metrics_[0]].has_values();
  return kind_ == Kind::kAverage && !no_values ? range_ : std::nullopt;
}

bool Aggregate::never_negative() const {
  return kind_ == Kind::kCount ||
         estimator_.lost_rows().one_row(lost_weights_.sum.lost_weights).low >= 0;
}

}  // namespace subsum::detail
