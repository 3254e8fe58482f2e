#include "sketch/margins/listed_values.h"

#include <algorithm>

#include "sketch/reduce/reduce.h"

namespace subsum::detail {

ListedValues::ListedValues(const Contents& table, std::size_t place)
    : place_(place), values_{{}, Lanes(table.steps.size())}, index_(values_.keys) {
  add_new_cells(table, {});
  raise_gaps(table.bins, of_cells_);
}

// Without a limit, a column whose values all have many cells would fill the table at a steady rate.
bool ListedValues::admits(std::span<const ColumnRefs> columns, std::size_t row) {
  if (!filter(columns, row)(0)) return false;
  const auto value =
      index_.find(values_.keys, {columns[place_].refs[row], columns[place_].words[row]});
  if (!value || is_admitted_[*value] == 0) return false;
  of_cells_.push_back(*value);
  if (*value >= first_new_ && --room_for_new_ == 0) {
    std::ranges::fill(std::span(is_admitted_).subspan(first_new_), 0);
    renew_filter();
  }
  return true;
}

void ListedValues::renew_filter() {
  std::ranges::fill(may_admit_, 0);
  for (std::size_t value = 0; value < values_.size(); ++value) {
    if (is_admitted_[value] != 0) add_to_filter(values_.keys.words()[value]);
  }
}

void ListedValues::add_to_filter(std::uint64_t word) {
  may_admit_[bit_of(word) / 64] |= std::uint64_t{1} << bit_of(word) % 64;
}

void ListedValues::add_new_cells(const Contents& table) { add_new_cells(table, table.steps); }

void ListedValues::add_new_cells(const Contents& table, std::span<const double> new_gaps) {
  while (of_cells_.size() < table.bins.size()) {
    const PackedKey key = table.bins.keys[of_cells_.size()];
    PackedKey value{};
    for_each_ref(key.ref, table.schema.keys.size(), [&](std::size_t column, const KeyRef& ref) {
      if (column == place_) value = {ref, hash_(ref)};
    });
    const auto found = index_.find(values_.keys, value);
    of_cells_.push_back(found.value_or(values_.size()));
    if (found) continue;
    values_.keys.push_back(value);
    index_.add_last(values_.keys, 2 * table.bins.size());
    is_admitted_.push_back(room_for_new_ > 0 ? 1 : 0);
    if (room_for_new_ > 0) add_to_filter(value.word);
    for (std::size_t lane = 0; lane < new_gaps.size(); ++lane)
      values_.lanes[lane].gap.set(values_.size() - 1, new_gaps[lane]);
  }
}

// `values` has that of each cell.
void ListedValues::raise_gaps(const Bins& cells, std::span<const std::uint32_t> values) {
  for (std::size_t lane = 0; lane < cells.lanes.size(); ++lane) {
    const Plane& theirs = cells.lanes[lane].gap;
    if (theirs.empty()) continue;
    double* const gaps = values_.lanes[lane].gap.dense(values_.size());
    for (std::size_t cell = 0; cell < values.size(); ++cell)
      gaps[values[cell]] = std::max(gaps[values[cell]], theirs[cell]);
  }
}

void ListedValues::absorb(const Contents& table, const Contents& other,
                          std::span<const std::uint32_t> places) {
  add_new_cells(table);
  std::vector<std::uint32_t> theirs(places.size());
  std::ranges::transform(places, theirs.begin(),
                         [&](std::uint32_t cell) { return of_cells_[cell]; });
  raise_gaps(other.bins, theirs);
  if (!other.exact()) owed_gaps_.add(values_.numbers(), theirs, other.steps);
}

void ListedValues::scale(double factor, const Contents& table) {
  owed_gaps_.pay(values_.numbers());
  values_.scale(factor);
  if (of_cells_.size() > table.bins.size()) of_cells_.clear();
  add_new_cells(table);
}

// For each value, whether it is among the heaviest whose cells fit in the room.
std::vector<std::uint8_t> ListedValues::heaviest(const Contents& table, std::size_t room) const {
  struct OfValue {
    double size = 0;
    double rows = 0;
    std::size_t cells = 0;
  };
  const std::vector<double> scales = table.size_scales();
  std::vector<OfValue> totals(values_.size());
  for (std::size_t cell = 0; cell < of_cells_.size(); ++cell) {
    OfValue& own = totals[of_cells_[cell]];
    own.size += seen_size(table.bins.lanes, cell, scales);
    own.rows += table.bins.lanes[kCountLane].seen[cell];
    ++own.cells;
  }
  std::vector<std::pair<double, std::uint32_t>> order;
  for (std::uint32_t value = 0; value < totals.size(); ++value) {
    // Junk is mostly values of one row, whose room is better spent on a finer sample.
    if (totals[value].cells > 1 || (totals[value].cells == 1 && totals[value].rows != 1))
      order.emplace_back(-totals[value].size, value);
  }
  std::ranges::sort(order);
  std::vector<std::uint8_t> is_heavy(totals.size());
  for (const auto& [size, value] : order) {
    if (totals[value].cells > room) continue;
    room -= totals[value].cells;
    is_heavy[value] = 1;
  }
  return is_heavy;
}

double ListedValues::halve(Contents& table, std::size_t capacity) {
  owed_gaps_.pay(values_.numbers());
  const std::vector<std::uint8_t> is_heavy = heaviest(table, capacity / 3);
  auto light = numbers_from<std::uint32_t>(0, of_cells_.size());
  std::erase_if(light, [&](std::uint32_t cell) { return is_heavy[of_cells_[cell]] != 0; });
  room_for_new_ = capacity / 6;
  const auto [threshold, kept] =
      reduce_some(table, light, capacity / 2 - (of_cells_.size() - light.size()));

  std::vector<std::uint32_t> numbers(values_.size());
  for (const std::uint32_t cell : kept) numbers[of_cells_[cell]] = 1;
  std::vector<std::uint32_t> kept_values;
  for (std::uint32_t value = 0; value < numbers.size(); ++value) {
    if (std::exchange(numbers[value], kept_values.size()) != 0) kept_values.push_back(value);
  }
  for (std::size_t cell = 0; cell < kept.size(); ++cell)
    of_cells_[cell] = numbers[of_cells_[kept[cell]]];
  of_cells_.resize(kept.size());
  values_.keep(kept_values);
  index_.rebuild(values_.keys, 2 * values_.size());
  first_new_ = values_.size();
  is_admitted_.resize(values_.size());
  for (std::size_t value = 0; value < values_.size(); ++value) {
    is_admitted_[value] = is_heavy[kept_values[value]];
    for (std::size_t lane = 0; is_admitted_[value] == 0 && lane < table.steps.size(); ++lane)
      values_.lanes[lane].gap.set(value, table.steps[lane]);
  }
  renew_filter();
  return threshold;
}

void ListedValues::write_gaps(Contents& table) {
  owed_gaps_.pay(values_.numbers());
  for (std::size_t lane = 0; lane < table.steps.size(); ++lane) {
    for (std::size_t cell = of_cells_.size(); cell-- > 0;)
      table.bins.lanes[lane].gap.set(cell, values_.lanes[lane].gap[of_cells_[cell]]);
  }
}

}  // namespace subsum::detail
