#include "sql/execute/groups/stage_one.h"

#include <algorithm>
#include <array>
#include <iterator>

#include "sql/bind/refusals.h"
#include "sql/bind/types/buckets.h"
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

}  // namespace

StageOne::StageOne(RelationPtr group, Context context, bool keeps_forms)
    : cut_buckets(*group),
      relation_(std::move(group)),
      context_(context),
      keeps_forms_(keeps_forms) {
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
    Aggregate& made = aggregates_.emplace_back(Aggregate{.expr = expr, .views = set_views_});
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
        made.linear.try_emplace(view, expr, context.estimator, *view, operands_,
                                cut_buckets.first != nullptr);
    } else if (!expr->has(Expr::kHasMetric)) {
      // With strata or a list, each group may yet turn out to have every key.
      const auto is_of_bins = [](const View* view) {
        return view->kind == View::kBins && !view->is_exact;
      };
      if (std::ranges::any_of(made.views, is_of_bins) && context.estimator.outline().strata.empty())
        refuse_lost_keys(*expr);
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
  if (is_empty_join) return views.bins();
  return context_.reads_any_margin ? views.best_of_all(dependence)
                                   : views.best_for(dependence.columns);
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
  // The cut buckets are read first, so that their entries are known in the other scans.
  std::vector<Scan> all;
  for (std::size_t side = 0; side < cut_buckets.offsets.size(); ++side) {
    for (const Scan& scan : scans) all.push_back({scan.view, scan.half, side});
  }
  std::ranges::move(scans, std::back_inserter(all));
  scans = std::move(all);
  if (!std::ranges::all_of(views, &View::is_exact)) plan_limit_scans();
}

bool StageOne::needs_survey(const View& view) const {
  return std::ranges::any_of(aggregates_, [&](const Aggregate& one) {
    return one.linear.contains(&view) && one.linear.at(&view).needs_survey();
  });
}

RowBasis StageOne::row_basis() const {
  RowBasis basis{.is_one_row = relation_->items.empty() && relation_->sets.size() == 1};
  basis.is_sampled = std::ranges::any_of(
      scans, [](const Scan& scan) { return !scan.view->is_exact || scan.side; });
  basis.is_incomplete = !relation_->items.empty() &&
                        (cut_buckets.first || !std::ranges::all_of(set_views_, &View::is_exact));
  return basis;
}

std::vector<SampledRead> StageOne::sampled_reads() const {
  std::vector<SampledRead> all;
  for (const Aggregate& aggregate : aggregates_) {
    for (std::size_t set = 0; set < aggregate.views.size(); ++set) {
      if (aggregate.views[set]->is_exact) continue;
      SampledRead& read = all.emplace_back(SampledRead{&aggregate.dependences[set]});
      const auto add = [&](const LimitScan* scan) {
        if (const auto cells = scan->passed_cells()) read.passed.push_back({&scan->view, *cells});
      };
      std::ranges::for_each(group_scans_, add);
      std::ranges::for_each(aggregate.limit_scans, add);
    }
  }
  return all;
}

bool StageOne::has_handles(std::size_t column) const {
  return basis_of(column) != Basis::kExact &&
         !aggregates_[column - relation_->items.size() - 1].expr->is_effective_count();
}

Basis StageOne::basis_of(std::size_t column) const {
  if (column <= relation_->items.size()) return Basis::kExact;
  const Aggregate& aggregate = aggregates_[column - relation_->items.size() - 1];
  if (aggregate.linear.empty() || (aggregate.is_exact() && !cut_buckets.first))
    return Basis::kExact;
  return aggregate.expr->name == "avg" || aggregate.expr->is_effective_count() ? Basis::kOther
                                                                               : Basis::kAdditive;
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
        if (linear.has_bounds() && (only == nullptr || view == only)) visit(linear);
      }
    }
  };
  for_each_sampled(nullptr, [](LinearAggregate& linear) { linear.start_survey(); });
  const std::vector<Cell> unknown(operands_.entries().size());
  for (const Scan& scan : scans) {
    if (scan.side) continue;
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
    if (scan.side) cut_entries_.insert(members.begin(), members.end());
    std::erase_if(entries, [&](const auto& entry) { return !has_rows(scan, entry); });
    const Arguments operands = cells.subspan(1);
    for (std::size_t set = 0; !entries.empty() && set < readers.size(); ++set) {
      if (readers[set].empty() && set_views_[set] != scan.view) continue;
      Group& group = groups.find(set, operands);
      context_.budget.spend(entries.size() * aggregates_.size() * 3 * sizeof(LinearForm::Term));
      const bool is_cut = entries.front() && cut_entries_.contains(*entries.front());
      const std::size_t sides = cut_buckets.offsets.size();
      if (scan.side) {
        group.cut_forms.resize(aggregates_.size() * sides);
        group.cut_values.resize(aggregates_.size());
      }
      for (const auto& [at, linear] : readers[set]) {
        if (const auto& of_keys = aggregates_[at].of_keys; of_keys && (scan.side || !is_cut))
          of_keys->add((scan.side ? group.cut_values : group.values)[at], operands);
        for (const auto& entry : std::span(entries).first(linear == nullptr ? 0 : entries.size())) {
          linear->add(scan.side ? group.cut_forms[at * sides + *scan.side] : group.forms[at],
                      {entry, operands, scan.half});
          context_.budget.tick();
        }
      }
    }
  });
}

Cell StageOne::answer_of_keys(std::size_t aggregate, Group& group,
                              const GroupLimits* limits) const {
  const Aggregate& asked = aggregates_[aggregate];
  const bool has_every_key = asked.is_exact() || (limits != nullptr && !limits->steps.empty() &&
                                                  limits->steps[kCountLane] == 0);
  if (!has_every_key) refuse_lost_keys(*asked.expr);
  KeyAggregate::Values& certain = group.values[aggregate];
  if (group.cut_values.empty()) return asked.of_keys->finish(std::move(certain));
  KeyAggregate::Values& possible = group.cut_values[aggregate];
  possible.insert(possible.end(), certain.begin(), certain.end());
  Cell value = asked.of_keys->finish(std::move(possible));
  if (!is_one_of(asked.expr->name, {"only", "any_value"}) &&
      value != asked.of_keys->finish(std::move(certain)))
    refuse_cut(*cut_buckets.first, asked.expr->text);
  return value;
}

Cell StageOne::answer(std::size_t aggregate, Group& group, std::size_t number,
                      const std::shared_ptr<const GroupLimits>& shared) {
  const Aggregate& asked = aggregates_[aggregate];
  const auto limits = limits_of(group, asked, shared);
  if (asked.of_keys) return answer_of_keys(aggregate, group, limits.get());
  if (asked.linear.empty()) {
    const Totals& totals = context_.estimator.outline().totals[asked.expr->arguments[0]->index];
    return totals.has_values() ? Cell(asked.expr->name == "min" ? totals.min : totals.max) : Cell();
  }
  const View* const view = asked.views[group.set];
  const LinearAggregate& linear = asked.linear.at(view);
  const auto slack_in = [&](LinearForm LinearAggregate::Forms::*part) {
    if (group.cut_forms.empty()) return Range();
    const std::size_t sides = cut_buckets.offsets.size();
    return slack_of(each(std::span(group.cut_forms).subspan(aggregate * sides, sides),
                         [&](const LinearAggregate::Forms& forms) { return &(forms.*part); }),
                    context_.estimator, *view, asked.dependences[group.set], limits,
                    context_.figures.confidence());
  };
  const LinearAggregate::Slack slack{slack_in(&LinearAggregate::Forms::sum),
                                     slack_in(&LinearAggregate::Forms::count)};
  const Range allowed = linear.within_margins(
      group.forms[aggregate], group.cut_forms.empty() ? limits.get() : nullptr,
      asked.weighs_keys_alike[group.set], asked.dependences[group.set]);
  auto form = linear.finish(std::move(group.forms[aggregate]), limits,
                            asked.weighs_keys_alike[group.set], slack);
  if (asked.expr->is_effective_count()) return context_.estimator.effective_count(form.value());
  if (!keeps_forms_ && asked.is_exact() && !cut_buckets.first)
    return form ? Cell(context_.estimator.value(*form)) : Cell();
  if (!form && view->is_exact && slack.count.high == 0) return {};
  if (!form) return context_.figures.add({.certain = linear.certain()});
  const bool is_listed = std::ranges::count(relation_->sets[group.set], true) > 0;
  // An average is no likelier to be too high for its group having been sampled.
  const bool needed_a_bin = is_listed && !set_views_[group.set]->is_exact &&
                            asked.expr->name != "avg" && context_.estimator.needed_a_bin(*form);
  return context_.figures.add_leaf(
      {std::move(*form), &asked.dependences[group.set], first_grouping_ + group.set, number,
       aggregate, is_listed, needed_a_bin},
      linear.has_bounds() ? overlap(linear.certain(), allowed) : Range{-HUGE_VAL, HUGE_VAL});
}

std::pair<std::size_t, std::size_t> StageOne::run(Arguments outer) {
  std::vector<Cell> key(outer.begin(), outer.end());
  if (const auto found = runs_.find(key); found != runs_.end()) return found->second;
  survey(outer);
  for (LimitScan& scan : limit_scans) scan.run(context_.database, outer);
  context_.budget.check();
  Groups groups(*this);
  cut_entries_.clear();
  for (const Scan& scan : scans) read(scan, outer, groups);

  first_grouping_ = context_.figures.new_groupings(relation_->sets.size());
  const std::size_t first = this->groups();
  std::size_t number = first;
  for (Group* group : groups.in_order()) {
    const auto limits = limits_of(*group);
    for (LimitScan* scan : group_scans_) scan->mark_found(group->set, group->terms);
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
