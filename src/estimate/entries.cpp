#include "estimate/entries.h"

#include "base/system/tasks.h"

namespace subsum::detail {
namespace {

// Some entries that are no bins.
struct Cells {
  std::span<const std::size_t> columns;
  CodedKeys keys;
};

void append_cells(CodedColumn& column, std::size_t position, std::span<const Cells> all) {
  IdIndex index;
  Dictionary null;
  null.push_back({});
  for (const auto& [columns, keys] : all) {
    const auto place =
        static_cast<std::size_t>(std::ranges::find(columns, position) - columns.begin());
    const bool has_column = place < columns.size();
    const auto ids = add_values(column.values, index, has_column ? keys[place].values : null);
    for (std::size_t cell = 0; cell < keys.front().ids.size(); ++cell)
      column.ids.push_back(ids[has_column ? keys[place].ids[cell] : 0]);
  }
}

}  // namespace

Entries::Entries(CodedBins bins, std::span<const Margin> margins, const Strata& strata,
                 std::span<const std::size_t> columns)
    : bins_(std::move(bins)), cells_(bins_.lanes.size() - 1), size_(bins_.size()) {
  std::vector<Cells> all;
  for (const Margin& margin : margins) {
    const Bins& cells = margin.table.bins;
    all.push_back({margin.shape.columns, coded(cells.keys, margin.shape.columns.size())});
    const auto places = numbers_from<std::uint32_t>(size_ - bins_.size(), cells.size());
    size_ += cells.size();
    add_lanes({cells_, size_ - bins_.size()}, cells.lanes, places, false);
  }
  // No slice of the bins has a cell in it, so all its variance counts as plain.
  count_draws_as_plain({cells_, size_ - bins_.size()});
  if (!strata.empty()) all.push_back({strata.columns, coded(strata.values, strata.columns.size())});
  size_ += strata.values.size();
  for_each_task(bins_.keys.size(), bins_.size(), [&](std::size_t position) {
    if (std::ranges::binary_search(columns, position)) {
      append_cells(bins_.keys[position], position, all);
    } else {
      bins_.keys[position] = {};
    }
  });
}

}  // namespace subsum::detail
