#include "sql/execute/groups/limit_scan.h"

#include <algorithm>

namespace subsum::detail::sql {
namespace {

bool reads_only(const ExprPtr& expr, const View& view) {
  return expr->has(Expr::kHasKey) && !expr->has(Expr::kHasMetricIsNull) && !reads_a_table(expr) &&
         fits_view(expr, view);
}

// A condition on the view's columns that every row which passes `test` passes. It is a null pointer
// if there is none.
ExprPtr implied_by(const ExprPtr& test, const View& view) {
  if (!test || reads_only(test, view)) return test;
  if (!test->is(Expr::kOperator, "AND") && !test->is(Expr::kOperator, "OR")) return nullptr;
  Exprs parts = each(test->arguments, [&](const ExprPtr& part) { return implied_by(part, view); });
  const bool is_looser = std::erase(parts, nullptr) > 0;
  return is_looser && test->name == "OR" ? nullptr : joined_by(test->name, parts);
}

}  // namespace

bool fits_view(const ExprPtr& expr, const View& view) {
  return !any_part(expr, [&](const Expr& part) {
    return part.op == Expr::kKey && !view.has_column(part.index);
  });
}

std::size_t LimitScan::KeyHash::operator()(const std::vector<Cell>& key) const {
  Random mixed(0);
  for (const Cell& cell : key) mixed.mix(std::hash<Cell>()(cell));
  return mixed.state();
}

LimitScan::LimitScan(const Relation& group, ExprPtr own_filter, const View& scanned,
                     const Views& views)
    : filter(std::move(own_filter)), view(scanned), relation_(group), views_(views) {
  Exprs conditions{implied_by(group.where, view), implied_by(filter, view)};
  reads_filter_ = conditions.back() != nullptr;
  std::erase(conditions, nullptr);
  where = joined_by("AND", conditions);
  for (std::size_t term = 0; term < group.items.size(); ++term) {
    if (reads_only(group.items[term], view)) terms.push_back(term);
  }
}

void LimitScan::run(Database& database, Arguments outer) {
  has_failed_ = false;
  by_set_.assign(relation_.sets.size(), {});
  all_.reset();
  std::vector<Cell> values(relation_.items.size());
  try {
    database.run(rows.statement, outer, [&](Arguments cells) {
      const std::span entries = rows.entries_of(cells);
      GroupLimits own = views_.limits_of(view, entries.front());
      for (const std::uint32_t entry : entries.subspan(1)) own.unite(views_.limits_of(view, entry));
      include(all_, own);
      for (std::size_t at = 0; at < terms.size(); ++at) values[terms[at]] = cells[at + 1];
      for (std::size_t set = 0; set < by_set_.size(); ++set) {
        const auto [place, is_new] = by_set_[set].try_emplace(key_of(set, values), own);
        if (!is_new) place->second.unite(own);
      }
    });
  } catch (const UsageError&) {
    has_failed_ = true;  // A condition that was left out may have guarded one that fails.
  }
}

// Rows whose values the view lacks may be in the group too, unless it has just one value and the
// view has that.
GroupLimits LimitScan::with_others(const GroupLimits* found,
                                   const KeyDependence& dependence) const {
  if (has_failed_) return {};
  const bool is_one_value = std::ranges::includes(dependence.fixed, view.columns);
  std::optional<GroupLimits> others = views_.limits_of_others(view);
  if (found != nullptr && (is_one_value || !others)) return *found;
  if (!others) return {.totals = std::vector<double>(views_.lanes())};
  if (!is_one_value) others->totals.clear();
  if (found != nullptr) others->unite(*found);
  return *others;
}

std::vector<Cell> LimitScan::key_of(std::size_t set, std::span<const Cell> values) const {
  std::vector<Cell> key;
  for (const std::size_t term : terms) {
    if (relation_.sets[set][term])
      key.push_back(identity(values[term], relation_.items[term]->type.order));
  }
  return key;
}

GroupLimits LimitScan::limits_of(std::size_t set, const KeyDependence& dependence,
                                 std::span<const Cell> values) const {
  const auto found = by_set_[set].find(key_of(set, values));
  const bool may_be_respelled = std::ranges::any_of(terms, [&](std::size_t term) {
    const Expr& item = *relation_.items[term];
    return item.op == Expr::kKey && item.type.respelled_kinds.can_respell(text_in(values[term]));
  });
  return with_others(found == by_set_[set].end() ? nullptr : &found->second,
                     may_be_respelled ? KeyDependence() : dependence);
}

// A whole margin that has all the terms knows every group that there can be.
bool LimitScan::knows_groups() const {
  return view.is_exact && !has_failed_ && terms.size() == relation_.items.size();
}

void LimitScan::mark_found(std::size_t set, std::span<const Cell> values) {
  if (knows_groups()) by_set_[set].erase(key_of(set, values));
}

std::optional<GroupLimits> LimitScan::limits_of_missing(const KeyDependence& dependence) const {
  if (!knows_groups()) return with_others(all_ ? &*all_ : nullptr, dependence);
  std::optional<GroupLimits> missing;
  for (const auto& groups : by_set_) {
    for (const auto& [key, limits] : groups) include(missing, limits);
  }
  return missing;
}

}  // namespace subsum::detail::sql
