#include "diff/side.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/text/names.h"
#include "estimate/error/bin_error.h"
#include "snapshot/ranking.h"
#include "sql/bind/types/buckets.h"
#include "sql/grouping.h"

namespace subsum::detail::sql {
namespace {

// Each is parsed alone, so that an error gives its place in what the user wrote.
Parsed<std::optional<syntax::Item>> parse_both(const std::string& one, const std::string& other,
                                               const Schema& schema) {
  Parsed<std::optional<syntax::Item>> both;
  for (const std::string* text : {&one, &other}) {
    for (const std::string& name : columns_read(*text)) {
      if (find_name(schema.metrics, name) && !find_name(schema.keys, name))
        throw UsageError(fmt::format("diff filters on key columns, and {} is a metric", name));
    }
    auto [tree, parameters] = parse_expression(*text, false);
    both.parameters.insert(both.parameters.end(), parameters.begin(), parameters.end());
    if (tree && both.tree)
      tree->value = {syntax::Node::kOperator, "and", {both.tree->value, tree->value}};
    if (tree) both.tree = std::move(tree);
  }
  return both;
}

std::vector<std::size_t> joined(std::span<const std::size_t> left,
                                std::span<const std::size_t> right) {
  std::vector<std::size_t> all;
  std::ranges::set_union(left, right, std::back_inserter(all));
  return all;
}

}  // namespace

Side::Side(const Snapshot& snapshot, const std::string& own_filter, const DiffOptions& options)
    : parsed_(parse_both(options.where, own_filter, snapshot.schema())),
      session(snapshot, nullptr, options.confidence, options.tables, options.parameters,
              parsed_.parameters, options.poll),
      estimator(session.catalog.sketch()),
      quantity(quantity_to_rank(estimator.outline(), {.metric = options.metric})) {
  session.executor.reads_any_margin = false;
  const Grouping rows(session, grouping_statement({}, parsed_.tree, std::nullopt));
  if (rows.cut) refuse_cut(*rows.cut, "diff");
  const LinearForm& form = *rows.forms.front();
  filter_ = rows.dependence;

  // SQL has tried one view. An entry of any other passes if one with its values did.
  const auto entries = numbers_from<std::uint32_t>(0, estimator.entries().size());
  std::vector<bool> was_passed(entries.size(), filter_.columns.empty() && form.constant != 0);
  for (const LinearForm::Term& term : form.terms) was_passed[term.bin] = true;
  passes_.resize(entries.size());
  const EntryClasses classes(session.catalog, entries, filter_.columns);
  for (std::size_t number = 0; number < classes.size(); ++number) {
    const std::span members = classes.members(number);
    if (std::ranges::none_of(members, [&](std::uint32_t entry) { return was_passed[entry]; }))
      continue;
    for (const std::uint32_t entry : members) passes_[entry] = true;
  }

  LaneWeights weights;
  add_term(weights, {0, quantity, 1});
  for (const std::uint32_t entry : entries) {
    const EntryNumbers numbers = estimator.entries()[entry];
    amounts.push_back(numbers.estimate(weights.front().first));
    variances.push_back(BinError(numbers, kPlain, weights).variance() +
                        BinError(numbers, kBalanced, weights).variance());
  }
  for (const std::uint32_t bin : passing(estimator.views().bins())) {
    net_of_bins += amounts[bin];
    gross_of_bins += std::abs(amounts[bin]);
  }
  const auto total_of = [&](const Grouping& whole) {
    return estimator.estimate(*whole.forms.front(), whole.dependence, options.confidence);
  };
  total = options.metric
              ? total_of(Grouping(session, grouping_statement({}, parsed_.tree, options.metric)))
              : total_of(rows);
}

KeyDependence Side::with_filter(const KeyDependence& segment) const {
  return {joined(filter_.columns, segment.columns), joined(filter_.fixed, segment.fixed)};
}

std::vector<std::uint32_t> Side::passing(const View& view) const {
  std::vector<std::uint32_t> entries = view.entries;
  std::erase_if(entries, [&](std::uint32_t entry) { return !passes_[entry]; });
  return entries;
}

double Side::step() const {
  return estimator.outline()
      .steps[quantity.kind == Quantity::kSum ? sum_lane(quantity.metric) : kCountLane];
}

}  // namespace subsum::detail::sql
