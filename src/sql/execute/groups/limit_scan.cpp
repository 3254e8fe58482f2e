#include "sql/execute/groups/limit_scan.h"

#include <algorithm>
#include <cmath>

#include "sql/execute/groups/dependence.h"

namespace subsum::detail::sql {
namespace {

bool reads_only(const ExprPtr& expr, const View& view) {
  return expr->has(Expr::kHasKey) &&
         !expr->has(Expr::kHasMetric | Expr::kHasMetricIsNull | Expr::kHasCut) &&
         !reads_a_table(expr) && fits_view(expr, view);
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

ExprPtr implied_by_both(const ExprPtr& one, const ExprPtr& other, const View& view) {
  Exprs conditions{implied_by(one, view), implied_by(other, view)};
  std::erase(conditions, nullptr);
  return joined_by("AND", conditions);
}

void raise_to(std::vector<double>& gaps, const std::vector<double>& others) {
  gaps.resize(others.size());
  std::ranges::transform(gaps, others, gaps.begin(), std::ranges::max);
}

}  // namespace

bool fits_view(const ExprPtr& expr, const View& view) {
  return !any_part(expr, [&](const Expr& part) {
    return part.op == Expr::kKey && !view.answers(part.index, part.cuts);
  });
}

std::size_t LimitScan::KeyHash::operator()(const std::vector<Cell>& key) const {
  Random mixed(0);
  for (const Cell& cell : key) mixed.mix(std::hash<Cell>()(cell));
  return mixed.state();
}

LimitScan::LimitScan(const Relation& group, const ExprPtr& filter, const ExprPtr& argument,
                     const View& scanned, const Views& views)
    : view(scanned),
      where(implied_by_both(group.where, filter, view)),
      relation_(group),
      views_(views),
      reads_where_(implied_by(group.where, view) != nullptr),
      has_argument_(argument && view.is_exact && reads_only(argument, view)) {
  reads_aggregate_ = has_argument_ || implied_by(filter, view);
  for (std::size_t term = 0; term < group.items.size(); ++term) {
    if (!reads_only(group.items[term], view)) continue;
    terms_.push_back(term);
    operands.push_back(group.items[term]);
  }
  if (has_argument_) operands.push_back(argument);
  if (view.kind != View::kList) return;
  const std::size_t listed = view.margin->listed;
  const View column{View::kList, false, {listed}};
  std::ranges::copy_if(terms_, std::back_inserter(listed_terms_),
                       [&](std::size_t term) { return reads_only(group.items[term], column); });
  operands.push_back(where ? where : truth_constant(true));
  where = implied_by_both(group.where, filter, column);
  named_values_ = most_values(where, listed);
}

void LimitScan::add_listed(std::span<const std::uint32_t> entries, std::span<const Cell> values) {
  std::vector<double> greatest;
  for (const std::uint32_t entry : entries) {
    const auto [value, gaps] = views_.listed_value(view, entry);
    listed_values_.insert(value);
    raise_to(greatest, gaps);
  }
  raise_to(all_gaps_, greatest);
  for (std::size_t set = 0; set < gaps_by_set_.size(); ++set)
    raise_to(gaps_by_set_[set][key_of(listed_terms_, set, values)], greatest);
}

void LimitScan::run(Database& database, Arguments outer) {
  has_failed_ = false;
  by_set_.assign(relation_.sets.size(), {});
  gaps_by_set_.assign(relation_.sets.size(), {});
  term_values_.assign(terms_.size(), {});
  all_.reset();
  passed_cells_.clear();
  listed_values_.clear();
  all_gaps_.assign(views_.lanes(), 0);
  std::vector<Cell> values(relation_.items.size());
  try {
    database.run(rows.statement, outer, [&](Arguments cells) {
      const std::span entries = rows.entries_of(cells);
      for (std::size_t at = 0; at < terms_.size(); ++at)
        term_values_[at].push_back(values[terms_[at]] = cells[at + 1]);
      if (view.kind == View::kList) {
        add_listed(entries, values);
        if (number_in(cells.back()).value_or(0) == 0) return;
      }
      passed_cells_.insert(passed_cells_.end(), entries.begin(), entries.end());
      GroupLimits own = views_.limits_of(view, entries.front());
      for (const std::uint32_t entry : entries.subspan(1)) own.unite(views_.limits_of(view, entry));
      if (has_argument_) {
        own.values = exactly(number_in(cells.back()).value_or(0));
        own.sums = hull({}, *own.values * exactly(own.totals[kCountLane]));
      }
      include(all_, own);
      for (std::size_t set = 0; set < by_set_.size(); ++set) {
        const auto [place, is_new] = by_set_[set].try_emplace(key_of(terms_, set, values), own);
        if (!is_new) place->second.unite(own);
      }
    });
  } catch (const UsageError&) {
    has_failed_ = true;  // A condition that was left out may have guarded one that fails.
  }
}

std::vector<Cell> LimitScan::key_of(std::span<const std::size_t> terms, std::size_t set,
                                    std::span<const Cell> values) const {
  std::vector<Cell> key;
  for (const std::size_t term : terms) {
    if (relation_.sets[set][term])
      key.push_back(identity(values[term], relation_.items[term]->type.order));
  }
  return key;
}

bool LimitScan::is_one_value(const Asked& group, std::span<const std::size_t> columns) const {
  const auto may_be_respelled = [&](std::size_t term) {
    const Expr& item = *relation_.items[term];
    return item.op == Expr::kKey && std::ranges::count(columns, item.index) > 0 &&
           item.type.respelled_kinds.can_respell(text_in(group.values[term]));
  };
  return std::ranges::includes(group.dependence.fixed, columns) &&
         (!group.set || std::ranges::none_of(terms_, may_be_respelled));
}

LimitScan::Listing LimitScan::listing_of(const Asked& group) const {
  if (has_failed_) return {view.margin->table.steps, HUGE_VAL};
  Listing listing{all_gaps_, named_values_ - static_cast<double>(listed_values_.size())};
  bool has_value = !listed_values_.empty();
  if (group.set) {
    const auto& known = gaps_by_set_[*group.set];
    const auto found = known.find(key_of(listed_terms_, *group.set, group.values));
    has_value = found != known.end();
    listing.gaps = has_value ? found->second : std::vector<double>(views_.lanes());
  }
  if (is_one_value(group, {&view.margin->listed, 1}))
    listing.others = std::min(listing.others, has_value ? 0.0 : 1.0);
  return listing;
}

GroupLimits LimitScan::limits_of(const Asked& group) const {
  if (has_failed_) return {};
  std::optional<GroupLimits> found = group.set ? std::nullopt : all_;
  if (group.set) {
    const auto place = by_set_[*group.set].find(key_of(terms_, *group.set, group.values));
    if (place != by_set_[*group.set].end()) found = place->second;
  }
  // Rows whose values the view lacks may be in the group too.
  std::optional<GroupLimits> others = views_.limits_of_others(view);
  if (view.kind == View::kList) {
    const auto [gaps, count] = listing_of(group);
    if (gaps[kCountLane] != 0 || std::isinf(count)) return {};
    for (double& total : others->totals) total *= count;
    if (count <= 0) others.reset();
  } else if (found && is_one_value(group, view.columns)) {
    others.reset();
  }
  if (others) include(found, *others);
  return found.value_or(GroupLimits{.totals = std::vector<double>(views_.lanes())});
}

std::optional<std::vector<Cell>> LimitScan::values_of(std::size_t term) const {
  const auto place = std::ranges::find(terms_, term);
  if (!view.is_exact || has_failed_ || place == terms_.end()) return std::nullopt;
  return term_values_[static_cast<std::size_t>(place - terms_.begin())];
}

// A whole margin that has all the terms knows every group that there can be.
bool LimitScan::knows_groups() const {
  return view.is_exact && !has_failed_ && terms_.size() == relation_.items.size();
}

void LimitScan::mark_found(std::size_t set, std::span<const Cell> values) {
  if (knows_groups()) by_set_[set].erase(key_of(terms_, set, values));
}

std::optional<GroupLimits> LimitScan::limits_of_missing(const KeyDependence& dependence) const {
  if (!knows_groups()) return limits_of({dependence});
  std::optional<GroupLimits> missing;
  for (const auto& groups : by_set_) {
    for (const auto& [key, limits] : groups) include(missing, limits);
  }
  return missing;
}

}  // namespace subsum::detail::sql
