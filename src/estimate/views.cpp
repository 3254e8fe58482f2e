#include "estimate/views.h"

#include <algorithm>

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
    margins_.push_back(
        {margin.is_list ? View::kList : View::kWhole, margin.is_whole(), margin.columns,
         numbers_from<std::uint32_t>(first, margin.table.bins.size()), first, &margin});
    first += static_cast<std::uint32_t>(margin.table.bins.size());
  }
  for (const View& view : margins_) {
    std::vector<const View*>& finer = finer_.emplace_back();
    for (const View& other : margins_) {
      if (&other != &view && other.margin->covers(view.columns)) finer.push_back(&other);
    }
  }
  strata_ = {View::kStrata, false, outline.strata.columns,
             numbers_from<std::uint32_t>(first, outline.strata.values.size()), first};
}

const View& Views::best_for(std::span<const std::size_t> columns) const {
  if (columns.empty()) return totals_;
  const View* best = nullptr;
  const auto rank = [](const View& view) { return std::pair(!view.is_exact, view.entries.size()); };
  for (const View& view : margins_) {
    if (view.margin->covers(columns) && (best == nullptr || rank(view) < rank(*best))) best = &view;
  }
  if (best == nullptr) return bins_;
  if (best->kind != View::kList) return *best;
  Completed& list = lists_[static_cast<std::size_t>(best - margins_.data())];
  std::call_once(list.once, [&] {
    list.view = *best;
    const auto& [values, ids] = entries_.column(best->columns.front());
    std::vector<bool> is_listed(values.size());
    for (const std::uint32_t cell : best->entries) is_listed[ids[cell]] = true;
    list.view.entries = bins_.entries;
    std::erase_if(list.view.entries, [&](std::uint32_t bin) { return is_listed[ids[bin]]; });
    list.view.extra_factor =
        calibration(outline_, *best->margin, entries_.bins().lanes[kCountLane], list.view.entries);
    list.view.entries.insert(list.view.entries.end(), best->entries.begin(), best->entries.end());
  });
  return list.view;
}

std::vector<const View*> Views::limiting(std::span<const std::size_t> columns) const {
  std::vector<const View*> views;
  const auto is_read = [&](const View* view) {
    return std::ranges::includes(columns, view->columns);
  };
  for (std::size_t at = 0; at < margins_.size(); ++at) {
    if (is_read(&margins_[at]) && std::ranges::none_of(finer_[at], is_read))
      views.push_back(&margins_[at]);
  }
  const bool reads_strata = std::ranges::find_first_of(columns, strata_.columns) != columns.end();
  if (reads_strata && !outline_.exact()) views.push_back(&strata_);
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
