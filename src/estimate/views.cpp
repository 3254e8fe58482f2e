#include "estimate/views.h"

#include <algorithm>
#include <numeric>

#include "sketch/keys/key_narrower.h"
#include "sketch/margins/stand_in.h"

namespace subsum::detail {
namespace {

template <typename Number>
std::vector<Number> numbers_from(std::size_t first, std::size_t count) {
  std::vector<Number> numbers(count);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

void append_keys(Contents& contents, const KeyList& keys, std::span<const std::size_t> columns) {
  const KeyValues values(keys, columns.size());
  std::vector<Value> key(contents.schema.keys.size(), std::nullopt);
  KeyPacker packer;
  for (std::size_t at = 0; at < keys.size(); ++at) {
    for (std::size_t column = 0; column < columns.size(); ++column) {
      const KeyValues::Text& text = values[at][column];
      key[columns[column]] = text ? Value(*text) : Value(std::nullopt);
    }
    contents.bins.keys.push_back(packer.pack(key));
  }
}

}  // namespace

std::uint32_t append_entries(Contents& contents) {
  Bins& bins = contents.bins;
  const auto true_bins = static_cast<std::uint32_t>(bins.size());
  for (const Margin& margin : contents.margins) {
    const std::size_t first = bins.size();
    const Bins& cells = margin.table.bins;
    append_keys(contents, cells.keys, margin.columns);
    for (std::size_t index = 0; index < bins.lanes.size(); ++index) {
      Lane& lane = bins.lanes[index];
      const Lane& own = cells.lanes[index];
      for (std::size_t cell = 0; cell < cells.size(); ++cell) {
        lane.seen.set(first + cell, own.seen[cell]);
        if (margin.table.exact()) continue;
        lane.extra.set(first + cell, own.extra[cell]);
        lane.gap.set(first + cell, own.gap[cell]);
        // No slice of the bins has a cell in it, so all its variance counts as plain.
        for (const Variances& variances : own.variances) {
          lane.variances[kPlain].variance.add(first + cell, variances.variance[cell]);
          lane.variances[kPlain].covariance.add(first + cell, variances.covariance[cell]);
        }
      }
    }
  }
  if (!contents.strata.empty())
    append_keys(contents, contents.strata.values, contents.strata.columns);
  return true_bins;
}

Views::Views(const Contents& contents, std::uint32_t bins)
    : contents_(contents),
      totals_{View::kTotals, true, {}, {0}},
      bins_{View::kBins, contents.exact(),
            numbers_from<std::size_t>(0, contents.schema.keys.size()),
            numbers_from<std::uint32_t>(0, bins), bins},
      strata_{View::kStrata},
      lists_(contents.margins.size()) {
  std::uint32_t first = bins;
  for (const Margin& margin : contents.margins) {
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
  strata_ = {View::kStrata, false, contents.strata.columns,
             numbers_from<std::uint32_t>(first, contents.strata.values.size()), first};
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
    list.view.entries = unlisted_bins(contents_, bins_.entries.size(), *best->margin);
    list.view.extra_factor = calibration(contents_, *best->margin, list.view.entries);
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
  if (reads_strata && !contents_.exact()) views.push_back(&strata_);
  return views;
}

std::optional<std::uint32_t> Views::entry_like(const View& view, std::uint32_t bin) const {
  std::call_once(has_indexes_, [&] {
    for (const Margin& margin : contents_.margins) indexes_.emplace_back(margin.table.bins.keys);
    indexes_.emplace_back(contents_.strata.values);
  });
  const bool is_strata = view.kind == View::kStrata;
  const BinIndex& index =
      is_strata ? indexes_.back() : indexes_[static_cast<std::size_t>(&view - margins_.data())];
  KeyNarrower narrower;
  const auto found = index.find(
      is_strata ? contents_.strata.values : view.margin->table.bins.keys,
      narrower.narrow(contents_.bins.keys[bin], contents_.schema.keys.size(), view.columns));
  return found ? std::optional(view.first_cell + *found) : std::nullopt;
}

GroupLimits Views::limits_of(const View& view, std::uint32_t entry) const {
  if (view.kind == View::kStrata)
    return {.steps = contents_.strata.steps[entry - view.first_cell + 1]};
  const Lane& counts = contents_.bins.lanes[kCountLane];
  GroupLimits limits;
  if (counts.gap[entry] != 0 || counts.extra[entry] != 0) return limits;
  for (const Lane& lane : contents_.bins.lanes) limits.totals.push_back(lane.seen[entry]);
  return limits;
}

std::optional<GroupLimits> Views::limits_of_others(const View& view) const {
  if (view.kind == View::kWhole) return std::nullopt;
  if (view.kind == View::kStrata)
    return GroupLimits{.steps = contents_.strata.steps[Strata::kShared]};
  GroupLimits limits;
  if (!view.margin->has_certain_ceilings) return limits;
  limits.totals = view.margin->ceilings;
  for (std::size_t metric = 0; metric < contents_.totals.size(); ++metric) {
    if (contents_.totals[metric].max <= 0) limits.totals[sum_lane(metric)] *= -1;
  }
  return limits;
}

}  // namespace subsum::detail
