// What margins and strata tell stage one of the groups that rest on bins.

#include <algorithm>

#include "sql/execute/groups/dependence.h"
#include "sql/execute/groups/stage_one.h"

namespace subsum::detail::sql {
namespace {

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

// Strata bound only what bins have lost. What a list has lost is in its own gaps, and those alone
// count if it has all of the group's values.
void allow_for_list(GroupLimits& limits, const View& list, std::span<const LimitScan* const> scans,
                    const LimitScan::Asked& group) {
  LimitScan::Listing listing{list.margin->table.steps, HUGE_VAL};
  for (const LimitScan* scan : scans) {
    if (scan->view.margin == list.margin) listing = scan->listing_of(group);
  }
  if (listing.others <= 0) limits.steps = listing.gaps;
  for (std::size_t lane = 0; lane < limits.steps.size(); ++lane)
    limits.steps[lane] = std::max(limits.steps[lane], listing.gaps[lane]);
}

// A key of integers can have any in its range, and NULL at either end of their order.
std::optional<std::array<std::int64_t, 2>> places_among_integers(const Expr& term,
                                                                 const Cell& value,
                                                                 const Outline& sketch) {
  const auto* const integer = std::get_if<std::int64_t>(&value);
  if (term.op != Expr::kKey || integer == nullptr) return std::nullopt;
  const KeyProfile& all = sketch.key_profiles[term.index];
  if (!all.kinds.has_only(ValueKinds::kInteger) || !all.has_range() ||
      std::max(-all.least, all.greatest) > 0x1p53)
    return std::nullopt;
  return {{*integer - static_cast<std::int64_t>(all.least) + 1,
           static_cast<std::int64_t>(all.greatest) - *integer + 1}};
}

}  // namespace

void StageOne::plan_limit_scans() {
  const Views& views = context_.estimator.views();
  const std::vector every_term(relation_->items.size(), true);
  const auto limiting = [&](std::span<const ExprPtr> more) {
    const KeyDependence dependence = dependence_of(*relation_, every_term, more);
    return context_.reads_any_margin ? views.all_limiting(dependence)
                                     : views.limiting(dependence.columns);
  };
  for (const View* view : limiting({})) {
    group_scans_.push_back(&limit_scans.emplace_back(*relation_, nullptr, nullptr, *view, views));
    if (limit_scans.back().reads_group()) continue;
    limit_scans.pop_back();
    group_scans_.pop_back();
  }
  for (Aggregate& aggregate : aggregates_) {
    if (aggregate.is_exact()) continue;
    const Expr& call = *aggregate.expr;
    const ExprPtr filter = filter_of(call);
    const bool weighs_keys = !aggregate.linear.empty() && call.name != "count" &&
                             relation_->from->kind == Source::kSketch &&
                             !call.arguments[0]->has(Expr::kHasMetric);
    const ExprPtr argument = weighs_keys ? call.arguments[0] : nullptr;
    std::vector<const View*> useful = limiting(std::array{filter, argument});
    const auto is_own = [&](const View* cells) {
      return std::ranges::count(aggregate.views, cells->margin, &View::margin) > 0;
    };
    for (const View* own : aggregate.views) {
      if (own->kind == View::kList && std::ranges::count(useful, own->margin, &View::margin) == 0)
        useful.push_back(&views.cells_of(*own));
    }
    for (const View* view : useful) {
      const LimitScan& scan = limit_scans.emplace_back(*relation_, filter, argument, *view, views);
      const auto is_shared = [&](const LimitScan* other) { return &other->view == view; };
      if (scan.reads_aggregate() || (view->kind == View::kList && is_own(view) &&
                                     std::ranges::none_of(group_scans_, is_shared))) {
        aggregate.limit_scans.push_back(&scan);
      } else {
        limit_scans.pop_back();
      }
    }
  }
}

std::shared_ptr<const GroupLimits> StageOne::limits_of(const Group& group) const {
  if (group_scans_.empty()) return nullptr;
  auto limits = std::make_shared<GroupLimits>();
  for (const LimitScan* scan : group_scans_)
    limits->narrow(scan->limits_of({set_dependences_[group.set], group.set, group.terms}));
  context_.budget.spend(sizeof *limits +
                        (limits->steps.size() + limits->totals.size()) * sizeof(double));
  return limits;
}

// Adds what holds for one aggregate to what is `shared` by all.
std::shared_ptr<const GroupLimits> StageOne::limits_of(
    const Group& group, const Aggregate& aggregate,
    std::shared_ptr<const GroupLimits> shared) const {
  const View& view = *aggregate.views[group.set];
  if (aggregate.limit_scans.empty() && view.kind != View::kList) return shared;
  auto limits = std::make_shared<GroupLimits>(shared ? *shared : GroupLimits());
  const LimitScan::Asked asked{set_dependences_[group.set], group.set, group.terms};
  for (const LimitScan* scan : aggregate.limit_scans) limits->narrow(scan->limits_of(asked));
  if (view.kind == View::kList) {
    std::vector<const LimitScan*> all(group_scans_.begin(), group_scans_.end());
    all.insert(all.end(), aggregate.limit_scans.begin(), aggregate.limit_scans.end());
    allow_for_list(*limits, view, all, asked);
  }
  context_.budget.spend(sizeof *limits +
                        (limits->steps.size() + limits->totals.size()) * sizeof(double));
  return limits;
}

void StageOne::record_missing_groups() {
  if (relation_->items.empty() || std::ranges::all_of(set_views_, &View::is_exact)) return;
  // Only WHERE can fix a value for all the groups.
  const KeyDependence of_all =
      dependence_of(*relation_, std::vector(relation_->items.size(), false), {});
  GroupLimits limits;
  for (const LimitScan* scan : group_scans_) {
    const auto own = scan->limits_of_missing(of_all);
    if (!own) return;
    limits.narrow(*own);
  }
  const std::vector<const LimitScan*> all(group_scans_.begin(), group_scans_.end());
  for (const View* view : set_views_) {
    GroupLimits own = limits;
    if (view->kind == View::kList) allow_for_list(own, *view, all, {of_all});
    if (!view->is_exact) include(missing_, own);
  }
}

bool StageOne::may_lack_groups() const {
  const auto has_no_rows = [](const std::vector<double>& lanes) {
    return !lanes.empty() && lanes[kCountLane] == 0;
  };
  return cut_buckets.first ||
         (missing_ && !has_no_rows(missing_->steps) && !has_no_rows(missing_->totals));
}

std::optional<std::array<std::int64_t, 2>> StageOne::places_of(std::size_t term,
                                                               const Cell& value) {
  const auto is_before = [order = relation_->items[term]->type.order](const Cell& left,
                                                                      const Cell& right) {
    return compare_cells(left, right, order) < 0;
  };
  const auto [known, is_new] = term_values_.try_emplace(term);
  std::vector<Cell>& values = known->second;
  for (const LimitScan* scan : std::span(group_scans_).first(is_new ? group_scans_.size() : 0)) {
    auto own = scan->values_of(term);
    if (!own) continue;
    std::ranges::sort(*own, is_before);
    own->erase(std::ranges::unique(*own).begin(), own->end());
    if (values.empty() || own->size() < values.size()) values = std::move(*own);
  }
  const auto found = std::ranges::equal_range(values, value, is_before);
  if (!found.empty()) return {{found.begin() - values.begin(), values.end() - found.end()}};
  return places_among_integers(*relation_->items[term], value, context_.estimator.outline());
}

}  // namespace subsum::detail::sql
