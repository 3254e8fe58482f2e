#include "sql/execute/groups/stage_one.h"

#include <algorithm>
#include <array>
#include <iterator>

#include "sql/bind/refusals.h"
#include "sql/execute/groups/dependence.h"
#include "sql/execute/groups/group_table.h"

namespace subsum::detail::sql {
namespace {

constexpr std::string_view kTwoNullTests = "IS NULL of two metrics";

bool reads_only_keys(const ExprPtr& expr, std::span<const std::size_t> columns) {
  return !any_part(expr, [&](const Expr& part) {
    return part.op == Expr::kKey && !std::ranges::binary_search(columns, part.index);
  });
}

// An aggregate's FILTER, with the test of a CASE whose other rows add nothing. A null pointer if it
// has neither.
ExprPtr filter_of(const Expr& aggregate) {
  Exprs tests;
  if (aggregate.shape.has_filter) tests.push_back(aggregate.arguments.back());
  const Expr* const value = aggregate.shape.operands > 0 ? aggregate.arguments[0].get() : nullptr;
  const bool is_sum = aggregate.name == "sum" || aggregate.name == "total";
  if (value != nullptr && value->op == Expr::kCase && value->arguments.size() == 3) {
    const Expr& otherwise = *value->arguments[2];
    if (otherwise.is_constant() &&
        (is_null(otherwise.value) || (is_sum && number_in(otherwise.value) == 0.0)))
      tests.push_back(value->arguments[0]);
  } else if (value != nullptr && is_sum && value->type.kind == Type::kBoolean) {
    tests.push_back(aggregate.arguments[0]);
  }
  return joined_by("AND", tests);
}

}  // namespace

StageOne::StageOne(RelationPtr group, Context context, bool keeps_forms)
    : relation_(std::move(group)), context_(context), keeps_forms_(keeps_forms) {
  const Relation& relation = *relation_;
  Exprs tests;
  relation.for_each_row_expression([&](const ExprPtr& expr) { tests.push_back(expr); });
  term_operands_ = each(relation.items, [&](const ExprPtr& term) { return operands_.add({term}); });
  // A column that is not grouped by needs a value in every group, so every view must have it.
  Exprs ungrouped;
  std::ranges::copy_if(relation.aggregates, std::back_inserter(ungrouped), [](const ExprPtr& expr) {
    return expr->name == "only" || expr->name == "any_value";
  });
  for (const std::vector<bool>& terms : relation.sets) {
    set_dependences_.push_back(dependence_of(relation, terms, ungrouped));
    set_views_.push_back(&view_for(set_dependences_.back()));
  }
  for (const ExprPtr& expr : relation.aggregates) {
    Aggregate& made = aggregates_.emplace_back(
        Aggregate{.expr = expr, .views = set_views_, .filter = filter_of(*expr)});
    Exprs read = ungrouped;
    read.push_back(expr);
    for (std::size_t set = 0; set < relation.sets.size(); ++set) {
      made.dependences.push_back(dependence_of(relation, relation.sets[set], {&expr, 1}));
      made.weighs_keys_alike.push_back(
          relation.from->kind == Source::kSketch &&
          !tested_metric(tests, context.estimator.outline(), kTwoNullTests) &&
          reads_only_keys(expr, made.dependences.back().fixed));
      made.views[set] = &view_for(dependence_of(relation, relation.sets[set], read));
    }
    if (is_linear(*expr)) {
      for (const View* view : made.views)
        made.linear.try_emplace(view, expr, context.estimator, *view, operands_);
    } else if (!expr->has(Expr::kHasMetric)) {
      // With strata, each group may yet turn out to have every key.
      if (!made.is_exact() && context.estimator.outline().strata.empty()) refuse_lost_keys(*expr);
      made.of_keys.emplace(expr, operands_);
      tests.push_back(expr);
    } else if (relation.from->kind != Source::kSketch || relation.where ||
               !relation.items.empty()) {
      refuse(Refusal::kAggregate, expr->text);  // Only the range of all the rows is kept.
    }
  }
  plan_scans(tested_metric(tests, context.estimator.outline(), kTwoNullTests));
}

const View& StageOne::view_for(const KeyDependence& dependence) const {
  const Views& views = context_.estimator.views();
  // The totals are an entry even if there is no row, which an outer join would find.
  const bool is_empty_join =
      relation_->from->kind != Source::kSketch && context_.estimator.outline().rows == 0;
  return is_empty_join ? views.bins() : views.best_for(dependence.columns);
}

void StageOne::plan_scans(std::optional<std::uint32_t> tested_metric) {
  std::vector<const View*> views = set_views_;
  for (const Aggregate& aggregate : aggregates_)
    views.insert(views.end(), aggregate.views.begin(), aggregate.views.end());
  for (const View* view : views) {
    if (std::ranges::count(scans, view, &Scan::view) > 0) continue;
    scans.push_back(
        {view, tested_metric ? std::optional(NullState{*tested_metric, false}) : std::nullopt});
    if (tested_metric) scans.push_back({view, NullState{*tested_metric, true}});
  }
  if (std::ranges::all_of(views, &View::is_exact)) return;
  plan_limit_scans(nullptr);
  for (const Aggregate& aggregate : aggregates_) {
    if (aggregate.filter && !aggregate.is_exact()) plan_limit_scans(aggregate.filter);
  }
}

void StageOne::plan_limit_scans(const ExprPtr& filter) {
  const Views& all = context_.estimator.views();
  const std::vector every_term(relation_->items.size(), true);
  for (const View* view :
       all.limiting(dependence_of(*relation_, every_term, {&filter, 1}).columns)) {
    if (!limit_scans.emplace_back(*relation_, filter, *view, all).is_of_use())
      limit_scans.pop_back();
  }
}

bool StageOne::needs_survey(const View& view) const {
  return std::ranges::any_of(aggregates_, [&](const Aggregate& one) {
    return one.linear.contains(&view) && one.linear.at(&view).needs_survey();
  });
}

RowBasis StageOne::row_basis() const {
  RowBasis basis{.is_one_row = relation_->items.empty() && relation_->sets.size() == 1};
  basis.is_sampled =
      std::ranges::any_of(scans, [](const Scan& scan) { return !scan.view->is_exact; });
  basis.is_incomplete =
      !relation_->items.empty() && !std::ranges::all_of(set_views_, &View::is_exact);
  return basis;
}

Basis StageOne::basis_of(std::size_t column) const {
  if (column <= relation_->items.size()) return Basis::kExact;
  const Aggregate& aggregate = aggregates_[column - relation_->items.size() - 1];
  if (aggregate.linear.empty() || aggregate.is_exact()) return Basis::kExact;
  return aggregate.expr->name == "avg" ? Basis::kOther : Basis::kAdditive;
}

// An empty entry stands for the NULLs that an outer join adds.
bool StageOne::has_rows(const Scan& scan, std::optional<std::uint32_t> entry) const {
  if (!entry) return !scan.half || scan.half->is_null;
  const Quantity rows =
      scan.half
          ? Quantity{scan.half->is_null ? Quantity::kNulls : Quantity::kValues, scan.half->metric}
          : Quantity();
  const Estimator& estimator = context_.estimator;
  if (scan.view->kind == View::kTotals) return estimator.total(rows) != 0;
  return !scan.half || estimator.value(LinearForm::sum(rows, std::array{*entry})) != 0;
}

void StageOne::survey(Arguments outer) {
  const auto for_each_sampled = [&](const View* only, auto visit) {
    for (Aggregate& aggregate : aggregates_) {
      for (auto& [view, linear] : aggregate.linear) {
        if (!view->is_exact && (only == nullptr || view == only)) visit(linear);
      }
    }
  };
  for_each_sampled(nullptr, [](LinearAggregate& linear) { linear.start_survey(); });
  const std::vector<Cell> unknown(operands_.entries().size());
  for (const Scan& scan : scans) {
    for_each_sampled(scan.view, [&](LinearAggregate& linear) {
      if (!linear.needs_survey()) linear.survey({0, unknown, scan.half});
    });
    if (!scan.survey) continue;
    const auto show = [&](Arguments operands) {
      for_each_sampled(scan.view, [&](LinearAggregate& linear) {
        if (linear.needs_survey()) linear.survey({0, operands, scan.half});
      });
    };
    OperandRanges ranges(operands_, relation_->where, measured);
    try {
      context_.database.run(scan.survey, outer,
                            [&](Arguments cells) { show(ranges.confined(cells.subspan(1))); });
    } catch (const UsageError&) {
      // An operand fails on a key that WHERE leaves out. If the cause was the budget, it says so
      // again.
      context_.budget.check();
    }
    ranges.for_each_extreme([&](Arguments operands) {
      context_.budget.tick();
      show(operands);
    });
  }
  for_each_sampled(nullptr, [](LinearAggregate& linear) { linear.end_survey(); });
}

void StageOne::read(const Scan& scan, Arguments outer, Groups& groups) {
  // For each grouping set, the aggregates that read this view.
  std::vector<std::vector<std::pair<std::size_t, LinearAggregate*>>> readers(
      relation_->sets.size());
  for (std::size_t set = 0; set < readers.size(); ++set) {
    for (std::size_t at = 0; at < aggregates_.size(); ++at) {
      Aggregate& aggregate = aggregates_[at];
      if (aggregate.views[set] != scan.view) continue;
      readers[set].emplace_back(
          at, aggregate.linear.empty() ? nullptr : &aggregate.linear.at(scan.view));
    }
  }
  std::vector<std::optional<std::uint32_t>> entries;
  context_.database.run(scan.rows.statement, outer, [&](Arguments cells) {
    const std::span members = scan.rows.entries_of(cells);
    entries.assign(members.begin(), members.end());
    if (members.empty()) entries.emplace_back();
    std::erase_if(entries, [&](const auto& entry) { return !has_rows(scan, entry); });
    const Arguments operands = cells.subspan(1);
    for (std::size_t set = 0; !entries.empty() && set < readers.size(); ++set) {
      if (readers[set].empty() && set_views_[set] != scan.view) continue;
      Group& group = groups.find(set, operands);
      context_.budget.spend(entries.size() * aggregates_.size() * 3 * sizeof(LinearForm::Term));
      for (const auto& [at, linear] : readers[set]) {
        if (const auto& of_keys = aggregates_[at].of_keys) of_keys->add(group.values[at], operands);
        for (const auto& entry : std::span(entries).first(linear == nullptr ? 0 : entries.size())) {
          linear->add(group.forms[at], {entry, operands, scan.half});
          context_.budget.tick();
        }
      }
    }
  });
}

// Adds what the scans for one filter, or for none, tell of a group to what is `known`.
std::shared_ptr<const GroupLimits> StageOne::limits_of(
    const Group& group, const ExprPtr& filter, std::shared_ptr<const GroupLimits> known) const {
  if (std::ranges::count(limit_scans, filter, &LimitScan::filter) == 0) return known;
  auto limits = std::make_shared<GroupLimits>(known ? *known : GroupLimits());
  for (const LimitScan& scan : limit_scans) {
    if (scan.filter == filter)
      limits->narrow(scan.limits_of(group.set, set_dependences_[group.set], group.terms));
  }
  context_.budget.spend(sizeof *limits +
                        (limits->steps.size() + limits->totals.size()) * sizeof(double));
  return limits;
}

void StageOne::record_missing_groups() {
  if (!row_basis().is_incomplete) return;
  // Only WHERE can fix a value for all the groups.
  const KeyDependence of_all =
      dependence_of(*relation_, std::vector(relation_->items.size(), false), {});
  GroupLimits limits;
  for (const LimitScan& scan : limit_scans) {
    if (scan.filter) continue;
    const auto own = scan.limits_of_missing(of_all);
    if (!own) return;
    limits.narrow(*own);
  }
  include(missing_, limits);
}

Cell StageOne::answer(std::size_t aggregate, Group& group, std::size_t number,
                      std::shared_ptr<const GroupLimits> limits) {
  const Aggregate& asked = aggregates_[aggregate];
  if (asked.filter) limits = limits_of(group, asked.filter, std::move(limits));
  if (asked.of_keys) {
    const bool has_every_key =
        asked.is_exact() || (limits && !limits->steps.empty() && limits->steps[kCountLane] == 0);
    if (!has_every_key) refuse_lost_keys(*asked.expr);
    return asked.of_keys->finish(std::move(group.values[aggregate]));
  }
  if (asked.linear.empty()) {
    const Totals& totals = context_.estimator.outline().totals[asked.expr->arguments[0]->index];
    return totals.has_values() ? Cell(asked.expr->name == "min" ? totals.min : totals.max) : Cell();
  }
  const View* const view = asked.views[group.set];
  const LinearAggregate& linear = asked.linear.at(view);
  auto form =
      linear.finish(std::move(group.forms[aggregate]), limits, asked.weighs_keys_alike[group.set]);
  if (!keeps_forms_ && asked.is_exact())
    return form ? Cell(context_.estimator.value(*form)) : Cell();
  if (!form) return view->is_exact ? Cell() : context_.figures.add({.certain = linear.certain()});
  const bool is_listed = std::ranges::count(relation_->sets[group.set], true) > 0;
  // An average is no likelier to be too high for its group having been sampled.
  const bool needed_a_bin = is_listed && !set_views_[group.set]->is_exact &&
                            asked.expr->name != "avg" && context_.estimator.needed_a_bin(*form);
  return context_.figures.add_leaf(
      {std::move(*form), &asked.dependences[group.set], first_grouping_ + group.set, number,
       aggregate, is_listed, needed_a_bin},
      view->is_exact ? Range{-HUGE_VAL, HUGE_VAL} : linear.certain());
}

std::pair<std::size_t, std::size_t> StageOne::run(Arguments outer) {
  std::vector<Cell> key(outer.begin(), outer.end());
  if (const auto found = runs_.find(key); found != runs_.end()) return found->second;
  survey(outer);
  for (LimitScan& scan : limit_scans) scan.run(context_.database, outer);
  context_.budget.check();
  Groups groups(*this);
  for (const Scan& scan : scans) read(scan, outer, groups);

  first_grouping_ = context_.figures.new_groupings(relation_->sets.size());
  const std::size_t first = this->groups();
  std::size_t number = first;
  for (Group* group : groups.in_order()) {
    const auto limits = limits_of(*group, nullptr, nullptr);
    for (LimitScan& scan : limit_scans) {
      if (!scan.filter) scan.mark_found(group->set, group->terms);
    }
    std::ranges::copy(group->terms, std::back_inserter(cells_));
    cells_.emplace_back(static_cast<std::int64_t>(group->set));
    for (std::size_t at = 0; at < aggregates_.size(); ++at) {
      context_.budget.tick();
      cells_.push_back(answer(at, *group, number, limits));
    }
    *group = {};
    ++number;
  }
  record_missing_groups();
  return runs_[std::move(key)] = {first, number};
}

}  // namespace subsum::detail::sql
