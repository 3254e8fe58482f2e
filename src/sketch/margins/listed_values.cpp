#include "sketch/margins/listed_values.h"

#include <algorithm>

namespace subsum::detail {
namespace {

void raise_gaps_to(Bins& values, std::size_t value, const Bins& cells, std::size_t cell) {
  for (std::size_t lane = 0; lane < values.lanes.size(); ++lane) {
    Plane& gaps = values.lanes[lane].gap;
    gaps.set(value, std::max(gaps[value], cells.lanes[lane].gap[cell]));
  }
}

}  // namespace

ListedValues::ListedValues(const Contents& table, std::size_t place, std::size_t admitted_cells)
    : place_(place),
      expected_values_(2 * table.bins.size()),
      values_{{}, Lanes(table.steps.size())},
      index_(values_.keys) {
  for (std::size_t cell = 0; cell < table.bins.size(); ++cell) {
    const std::uint32_t value = value_of(table, cell, {});
    raise_gaps_to(values_, value, table.bins, cell);
    is_admitted_[value] = cell < admitted_cells ? 1 : 0;
  }
  may_admit_.assign(may_admit_.size(), false);
  for (std::size_t value = 0; value < values_.size(); ++value) {
    if (is_admitted_[value] != 0) may_admit_[bit_of(values_.keys[value])] = true;
  }
}

std::uint32_t ListedValues::value_of(const Contents& table, std::size_t cell,
                                     std::span<const double> new_gaps) {
  const PackedKey key = table.bins.keys[cell];
  PackedKey value{};
  for_each_ref(key.ref, table.schema.keys.size(), [&](std::size_t column, const KeyRef& ref) {
    if (column == place_) value = {ref, hash_(ref)};
  });
  if (const auto found = index_.find(values_.keys, value)) return *found;
  values_.keys.push_back(value);
  index_.add_last(values_.keys, expected_values_);
  is_admitted_.push_back(1);
  may_admit_[bit_of(value)] = true;
  for (std::size_t lane = 0; lane < new_gaps.size(); ++lane)
    values_.lanes[lane].gap.set(values_.size() - 1, new_gaps[lane]);
  return static_cast<std::uint32_t>(values_.size() - 1);
}

void ListedValues::add_last_cell(const Contents& table) {
  value_of(table, table.bins.size() - 1, table.steps);
}

void ListedValues::absorb(const Contents& table, const Contents& other) {
  std::vector<std::uint32_t> theirs;
  for (std::size_t cell = 0; cell < other.bins.size(); ++cell)
    raise_gaps_to(values_, theirs.emplace_back(value_of(other, cell, table.steps)), other.bins,
                  cell);
  if (other.exact()) return;
  std::ranges::sort(theirs);
  theirs.erase(std::ranges::unique(theirs).begin(), theirs.end());
  owed_gaps_.add(values_.numbers(), theirs, other.steps);
}

void ListedValues::scale(double factor) {
  owed_gaps_.pay(values_.numbers());
  values_.scale(factor);
}

std::vector<std::uint32_t> ListedValues::write_gaps(Contents& table) {
  owed_gaps_.pay(values_.numbers());
  std::vector<std::uint32_t> of_cells(table.bins.size());
  for (std::size_t cell = 0; cell < of_cells.size(); ++cell) {
    of_cells[cell] = value_of(table, cell, table.steps);
    for (std::size_t lane = 0; lane < table.steps.size(); ++lane)
      table.bins.lanes[lane].gap.set(cell, values_.lanes[lane].gap[of_cells[cell]]);
  }
  return of_cells;
}

}  // namespace subsum::detail
