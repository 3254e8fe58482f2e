#include "estimate/views.h"

#include <algorithm>
#include <set>

#include "sketch/margins/stand_in.h"

namespace subsum::detail {

Views::Views(const Outline& outline, std::span<const Margin> margins, const Entries& entries)
    : outline_(outline),
      entries_(entries),
      totals_{View::kTotals, true, {}, {0}},
      bins_{View::kBins, outline.exact(), numbers_from<std::size_t>(0, outline.schema.keys.size()),
            numbers_from<std::uint32_t>(0, entries.bins().size())},
      strata_{View::kStrata},
      sorted_(margins.size() + 1),
      lists_(margins.size()) {
  std::uint32_t first = bins_.first_cell = static_cast<std::uint32_t>(entries.bins().size());
  for (const Margin& margin : margins) {
    View& view = margins_.emplace_back(
        View{margin.is_list ? View::kList : View::kWhole, margin.is_whole(), margin.shape.columns,
             numbers_from<std::uint32_t>(first, margin.table.bins.size()), first, &margin});
    first += static_cast<std::uint32_t>(margin.table.bins.size());
    if (!margin.is_list) continue;
    std::set<std::uint32_t> values;
    for (const std::uint32_t cell : view.entries)
      values.insert(entries.column(margin.listed).ids[cell]);
    view.listed_values = values.size();
  }
  for (const View& view : margins_) {
    std::vector<const View*>& finer = finer_.emplace_back();
    for (const View& other : margins_) {
      if (other.margin->is_plain() && other.columns.size() > view.columns.size() &&
          other.margin->shape.covers(view.margin->shape))
        finer.push_back(&other);
    }
  }
  strata_ = {View::kStrata, false, outline.strata.columns,
             numbers_from<std::uint32_t>(first, outline.strata.values.size()), first};
}

// A whole margin with few cells is best, and then a list with many values.
template <typename IsFit>
const View& Views::best_among(const KeyDependence& dependence, IsFit is_fit) const {
  if (dependence.columns.empty()) return totals_;
  const View* best = nullptr;
  const auto rank = [](const View& view) {
    return std::pair(!view.is_exact, view.is_exact ? view.entries.size() : ~view.listed_values);
  };
  for (const View& view : margins_) {
    const Margin& margin = *view.margin;
    if (margin.shape.answers(dependence.columns, dependence.cuts) &&
        (view.is_exact ||
         (std::ranges::binary_search(dependence.columns, margin.listed) && is_fit(margin))) &&
        (best == nullptr || rank(view) < rank(*best)))
      best = &view;
  }
  return best == nullptr ? bins_ : best->is_exact ? *best : with_bins(*best);
}

const View& Views::best_for(std::span<const std::size_t> columns) const {
  return best_among({{columns.begin(), columns.end()}},
                    [](const Margin& list) { return list.is_plain(); });
}

const View& Views::best_of_all(const KeyDependence& dependence) const {
  const bool reads_strata =
      std::ranges::find_first_of(dependence.columns, strata_.columns) != dependence.columns.end();
  // The bins have a rare stratum exactly, where a list may have estimates.
  return best_among(dependence, [&](const Margin& list) {
    return list.is_named || list.is_plain() ||
           (dependence.columns.size() > 1 && (list.has_certain_ceilings || !reads_strata));
  });
}

const View* Views::of_cells(std::span<const std::size_t> columns) const {
  const auto found = std::ranges::find_if(margins_, [&](const View& view) {
    return std::ranges::equal(view.columns, columns) && view.margin->shape.buckets.empty();
  });
  return found == margins_.end() ? nullptr : &*found;
}

const View& Views::with_cell(std::uint32_t cell) const {
  return *std::prev(std::ranges::upper_bound(margins_, cell, {}, &View::first_cell));
}

const View& Views::cells_of(const View& list) const {
  return *std::ranges::find(margins_, list.margin, &View::margin);
}

const View& Views::with_bins(const View& list) const {
  Completed& own = lists_[static_cast<std::size_t>(&list - margins_.data())];
  std::call_once(own.once, [&] {
    own.view = list;
    const auto& [values, ids] = entries_.column(list.margin->listed);
    std::vector<bool> is_listed(values.size());
    for (const std::uint32_t cell : list.entries) is_listed[ids[cell]] = true;
    own.view.entries = bins_.entries;
    std::erase_if(own.view.entries, [&](std::uint32_t bin) { return is_listed[ids[bin]]; });
    own.view.extra_factor =
        calibration(outline_, *list.margin, entries_.bins().lanes[kCountLane], own.view.entries);
    own.view.entries.insert(own.view.entries.end(), list.entries.begin(), list.entries.end());
  });
  return own.view;
}

std::pair<std::uint32_t, std::vector<double>> Views::listed_value(const View& list,
                                                                  std::uint32_t entry) const {
  std::vector<double> gaps(lanes());
  for (std::size_t lane = 0; lane < gaps.size(); ++lane)
    gaps[lane] = entries_[entry].in(lane, &Lane::gap);
  return {entries_.column(list.margin->listed).ids[entry], std::move(gaps)};
}

std::vector<const View*> Views::limiting(std::span<const std::size_t> columns) const {
  std::vector<const View*> views;
  const auto is_read = [&](const View* view) {
    return std::ranges::includes(columns, view->columns);
  };
  for (std::size_t at = 0; at < margins_.size(); ++at) {
    if (margins_[at].margin->is_plain() && is_read(&margins_[at]) &&
        std::ranges::none_of(finer_[at], is_read))
      views.push_back(&margins_[at]);
  }
  const bool reads_strata = std::ranges::find_first_of(columns, strata_.columns) != columns.end();
  if (reads_strata && !outline_.exact()) views.push_back(&strata_);
  return views;
}

std::vector<const View*> Views::all_limiting(const KeyDependence& dependence) const {
  std::vector<const View*> views = limiting(dependence.columns);
  for (const View& view : margins_) {
    if (view.margin->is_plain()) continue;
    const MarginShape read = view.margin->shape.only(dependence.columns);
    const auto knows_as_much = [&](const View* other) {
      return other->is_exact && other->margin->shape.covers(read);
    };
    const bool is_of_use = view.is_exact ? !read.columns.empty()
                                         : read.covers({{view.margin->listed}}) &&
                                               (view.margin->is_named || read.columns.size() > 1);
    if (is_of_use && std::ranges::none_of(views, knows_as_much)) views.push_back(&view);
  }
  return views;
}

std::optional<std::uint32_t> Views::entry_like(const View& view, std::uint32_t bin) const {
  const auto precedes = [&](std::uint32_t left, std::uint32_t right) {
    for (const std::size_t column : view.columns) {
      const std::vector<std::uint32_t>& ids = entries_.column(column).ids;
      if (ids[left] != ids[right]) return ids[left] < ids[right];
    }
    return false;
  };
  Sorted& sorted = view.kind == View::kStrata
                       ? sorted_.back()
                       : sorted_[static_cast<std::size_t>(&view - margins_.data())];
  std::call_once(sorted.once, [&] { std::ranges::sort(sorted.entries = view.entries, precedes); });
  const auto found = std::ranges::equal_range(sorted.entries, bin, precedes);
  return found.empty() ? std::nullopt : std::optional(found.front());
}

GroupLimits Views::limits_of(const View& view, std::uint32_t entry) const {
  if (view.kind == View::kStrata)
    return {.steps = outline_.strata.steps[entry - view.first_cell + 1]};
  const EntryNumbers cell = entries_[entry];
  GroupLimits limits;
  if (cell.in(kCountLane, &Lane::gap) != 0 || cell.in(kCountLane, &Lane::extra) != 0) return limits;
  for (std::size_t lane = 0; lane < lanes(); ++lane)
    limits.totals.push_back(cell.in(lane, &Lane::seen));
  for (const Lane& parts : view.margin->parts) {
    limits.steps.push_back(parts.gap[entry - view.first_cell]);
    limits.shares.push_back(parts.seen[entry - view.first_cell]);
  }
  return limits;
}

std::optional<GroupLimits> Views::limits_of_others(const View& view) const {
  if (view.kind == View::kWhole) return std::nullopt;
  if (view.kind == View::kStrata)
    return GroupLimits{.steps = outline_.strata.steps[Strata::kShared]};
  GroupLimits limits;
  if (!view.margin->has_certain_ceilings) return limits;
  limits.totals = view.margin->ceilings;
  for (std::size_t metric = 0; metric < outline_.totals.size(); ++metric) {
    if (outline_.totals[metric].max <= 0) limits.totals[sum_lane(metric)] *= -1;
  }
  return limits;
}

}  // namespace subsum::detail
