#include "sql/rewrite/stage_one.h"

#include <algorithm>
#include <array>
#include <deque>
#include <iterator>
#include <memory_resource>
#include <unordered_map>

#include "base/random.h"
#include "sql/bind/refusals.h"
#include "sql/bind/relation_builder.h"
#include "sql/rewrite/dependence.h"

namespace subsum::detail::sql {

// The groups of one run, in all the grouping sets.
class StageOne::Groups {
 public:
  explicit Groups(const StageOne& stage) : stage_(stage), relation_(*stage.relation_) {
    // A set without terms has its one group even if there are no rows.
    for (std::size_t set = 0; set < relation_.sets.size(); ++set) {
      if (std::ranges::count(relation_.sets[set], true) == 0) find(set, {});
    }
  }

  Group& find(std::size_t set, Arguments operands) {
    const std::vector<bool>& has_term = relation_.sets[set];
    const auto term_at = [&](std::size_t term) -> const Cell& {
      return operands[stage_.term_operands_[term]];
    };
    std::size_t hash = set;
    for (std::size_t term = 0; term < has_term.size(); ++term) {
      if (has_term[term])
        hash =
            Random(hash ^ std::hash<Cell>()(representative(term_at(term), order_of(term)))).next();
    }
    for (auto [entry, end] = by_hash_.equal_range(hash); entry != end; ++entry) {
      Group& known = *entry->second;
      bool is_same = known.set == set;
      for (std::size_t term = 0; is_same && term < has_term.size(); ++term)
        is_same =
            !has_term[term] || compare_cells(known.terms[term], term_at(term), order_of(term)) == 0;
      if (is_same) return known;
    }
    const std::size_t aggregates = stage_.aggregates_.size();
    const bool has_values = std::ranges::any_of(
        stage_.aggregates_, [](const Aggregate& one) { return one.of_keys.has_value(); });
    Group& group = all_.emplace_back(Group{set, std::vector<Cell>(has_term.size()), {}, {}});
    by_hash_.emplace(hash, &group);
    group.forms.resize(aggregates);
    group.values.resize(has_values ? aggregates : 0);
    for (std::size_t term = 0; term < has_term.size(); ++term) {
      if (has_term[term]) group.terms[term] = term_at(term);
    }
    stage_.context_.budget.spend(sizeof group + 3 * has_term.size() * sizeof(Cell) +
                                 aggregates * sizeof group.forms.front());
    return group;
  }

  // By set, and then as SQLite's GROUP BY would give them.
  std::vector<Group*> in_order() {
    std::vector<Group*> sorted;
    for (Group& group : all_) sorted.push_back(&group);
    if (!relation_.sorts_groups) return sorted;
    const auto is_before = [&](const Group* left, const Group* right) {
      stage_.context_.budget.tick();
      if (left->set != right->set) return left->set < right->set;
      for (std::size_t term = 0; term < left->terms.size(); ++term) {
        if (const int order = compare_cells(left->terms[term], right->terms[term], order_of(term)))
          return (order < 0) != relation_.is_descending[term];
      }
      return false;
    };
    // A stored sketch's bins are nearly in order, which suits a merge sort.
    std::ranges::stable_sort(sorted, is_before);
    return sorted;
  }

 private:
  [[nodiscard]] TextOrder order_of(std::size_t term) const {
    return relation_.items[term]->type.order;
  }

  const StageOne& stage_;
  const Relation& relation_;
  std::deque<Group> all_;
  std::pmr::monotonic_buffer_resource arena_;
  std::pmr::unordered_multimap<std::size_t, Group*> by_hash_{&arena_};
};

StageOne::StageOne(RelationPtr group, Context context, bool keeps_forms)
    : relation_(std::move(group)), context_(context), keeps_forms_(keeps_forms) {
  const Relation& relation = *relation_;
  const Contents& contents = context.estimator.contents();
  const auto reads_keys = [](const ExprPtr& expr) { return expr && expr->has(Expr::kHasKey); };
  // The totals answer whatever reads no key. With GROUP BY, every aggregate must be like that.
  const bool rows_need_no_keys = relation.from->kind == Source::kSketch &&
                                 !reads_keys(relation.where) &&
                                 std::ranges::none_of(relation.items, reads_keys);
  groups_totals_ = rows_need_no_keys && std::ranges::none_of(relation.aggregates, reads_keys);

  Exprs tests;
  relation.for_each_row_expression([&](const ExprPtr& expr) { tests.push_back(expr); });
  term_operands_ = each(relation.items, [&](const ExprPtr& term) { return operands_.add({term}); });
  for (const ExprPtr& expr : relation.aggregates) {
    Aggregate& made = aggregates_.emplace_back(Aggregate{expr});
    made.uses_totals =
        groups_totals_ || (rows_need_no_keys && relation.items.empty() && !reads_keys(expr));
    if (is_linear(*expr)) {
      made.linear.emplace(expr, context.estimator, made.uses_totals, operands_);
      made.dependences = each(
          relation.sets, [&](const auto& terms) { return dependence_of(relation, terms, expr); });
    } else if (!expr->has(Expr::kHasMetric)) {
      made.of_keys.emplace(expr, contents.exact() || made.uses_totals, operands_);
      tests.push_back(expr);
    } else if (!made.uses_totals || relation.where || !relation.items.empty()) {
      refuse(Refusal::kAggregate, expr->text);  // Only the range of all the rows is kept.
    }
  }

  const auto metric = tested_metric(tests, contents, "IS NULL of two metrics");
  const bool any_uses_totals =
      groups_totals_ || std::ranges::any_of(aggregates_, &Aggregate::uses_totals);
  for (const bool is_of_totals : {true, false}) {
    if (is_of_totals ? !any_uses_totals : groups_totals_) continue;
    scans.push_back(
        {is_of_totals, metric ? std::optional(NullState{*metric, false}) : std::nullopt});
    if (metric) scans.push_back({is_of_totals, NullState{*metric, true}});
  }
}

bool StageOne::needs_survey() const {
  return std::ranges::any_of(
      aggregates_, [](const Aggregate& one) { return one.linear && one.linear->needs_survey(); });
}

RowBasis StageOne::row_basis() const {
  const bool is_sampled = !groups_totals_ && !context_.estimator.contents().exact();
  return {.is_sampled = is_sampled,
          .is_incomplete = is_sampled && !relation_->items.empty(),
          .is_one_row = relation_->items.empty() && relation_->sets.size() == 1};
}

Basis StageOne::basis_of(std::size_t column) const {
  if (column <= relation_->items.size()) return Basis::kExact;
  const Aggregate& aggregate = aggregates_[column - relation_->items.size() - 1];
  if (!aggregate.linear || aggregate.uses_totals || context_.estimator.contents().exact())
    return Basis::kExact;
  return aggregate.expr->name == "avg" ? Basis::kOther : Basis::kAdditive;
}

// Nothing, if it stands for no rows.
std::optional<RowWeights::Row> StageOne::row_of(const Scan& scan, Arguments cells) const {
  RowWeights::Row row{{}, cells.subspan(1), scan.half};
  if (is_null(cells[0]))
    return !scan.half || scan.half->is_null ? std::optional(row) : std::nullopt;
  row.bin = static_cast<std::uint32_t>(integer_in(cells[0]));
  const Quantity rows =
      scan.half
          ? Quantity{scan.half->is_null ? Quantity::kNulls : Quantity::kValues, scan.half->metric}
          : Quantity();
  const Estimator& estimator = context_.estimator;
  const bool is_empty =
      scan.is_of_totals
          ? estimator.total(rows) == 0
          : scan.half && estimator.value(LinearForm::sum(rows, std::array{*row.bin})) == 0;
  return is_empty ? std::nullopt : std::optional(row);
}

void StageOne::survey(Arguments outer) {
  const auto for_each_sampled = [&](auto visit) {
    for (Aggregate& aggregate : aggregates_) {
      if (aggregate.linear && !aggregate.uses_totals) visit(*aggregate.linear);
    }
  };
  for_each_sampled([](LinearAggregate& linear) { linear.start_survey(); });
  const std::vector<Cell> unknown(operands_.entries().size());
  for (const Scan& scan : scans) {
    if (scan.is_of_totals) continue;
    for_each_sampled([&](LinearAggregate& linear) {
      if (!linear.needs_survey()) linear.survey({0, unknown, scan.half});
    });
    if (!scan.survey) continue;
    try {
      context_.database.run(scan.survey, outer, [&](Arguments cells) {
        for_each_sampled([&](LinearAggregate& linear) {
          if (linear.needs_survey()) linear.survey({0, cells.subspan(1), scan.half});
        });
      });
    } catch (const UsageError&) {
      // An operand fails on a key that WHERE leaves out. If the cause was the budget, it says so
      // again.
      context_.budget.check();
    }
  }
  for_each_sampled([](LinearAggregate& linear) { linear.end_survey(); });
}

void StageOne::read(const Scan& scan, Arguments outer, Groups& groups) {
  context_.database.run(scan.rows, outer, [&](Arguments cells) {
    const auto row = row_of(scan, cells);
    for (std::size_t set = 0; row && set < relation_->sets.size(); ++set) {
      Group& group = groups.find(set, row->operands);
      for (std::size_t at = 0; at < aggregates_.size(); ++at) {
        Aggregate& aggregate = aggregates_[at];
        if (aggregate.uses_totals != scan.is_of_totals) continue;
        if (aggregate.linear) aggregate.linear->add(group.forms[at], *row);
        if (aggregate.of_keys) aggregate.of_keys->add(group.values[at], row->operands);
        context_.budget.tick();
      }
      context_.budget.spend(aggregates_.size() * 3 * sizeof(LinearForm::Term));
    }
  });
}

Cell StageOne::answer(std::size_t aggregate, Group& group, std::size_t number) {
  const Aggregate& asked = aggregates_[aggregate];
  if (asked.of_keys) return asked.of_keys->finish(std::move(group.values[aggregate]));
  if (!asked.linear) {
    const Totals& totals = context_.estimator.contents().totals[asked.expr->arguments[0]->index];
    return totals.has_values() ? Cell(asked.expr->name == "min" ? totals.min : totals.max) : Cell();
  }
  auto form = asked.linear->finish(std::move(group.forms[aggregate]));
  if (!keeps_forms_ && basis_of(relation_->items.size() + 1 + aggregate) == Basis::kExact)
    return form ? Cell(context_.estimator.value(*form)) : Cell();
  if (!form) return context_.figures.add({.certain = asked.linear->certain()});
  return context_.figures.add_leaf(
      {std::move(*form), &asked.dependences[group.set], first_grouping_ + group.set, number},
      asked.linear->certain());
}

std::pair<std::size_t, std::size_t> StageOne::run(Arguments outer) {
  std::vector<Cell> key(outer.begin(), outer.end());
  if (const auto found = runs_.find(key); found != runs_.end()) return found->second;
  if (!context_.estimator.contents().exact()) survey(outer);
  Groups groups(*this);
  for (const Scan& scan : scans) read(scan, outer, groups);

  first_grouping_ = context_.figures.new_groupings(relation_->sets.size());
  const std::size_t first = cells_.size() / relation_->columns.size();
  std::size_t number = first;
  for (Group* group : groups.in_order()) {
    std::ranges::move(group->terms, std::back_inserter(cells_));
    cells_.emplace_back(static_cast<std::int64_t>(group->set));
    for (std::size_t at = 0; at < aggregates_.size(); ++at) {
      context_.budget.tick();
      cells_.push_back(answer(at, *group, number));
    }
    *group = {};
    ++number;
  }
  return runs_[std::move(key)] = {first, number};
}

}  // namespace subsum::detail::sql
