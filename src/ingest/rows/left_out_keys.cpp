#include "ingest/rows/left_out_keys.h"

#include <array>

#include "sketch/access.h"
#include "sketch/keys/key_values.h"

namespace subsum::detail {

// Only the keys of these sketches are read, so the cheapest way of sampling will do.
LeftOutKeys::LeftOutKeys(const Sketch& kept)
    : options_{.bins = kept.options().bins,
               .seed = kept.options().seed,
               .reduction = Reduction::kPriority,
               .margins = 0} {}

void LeftOutKeys::add(std::size_t key, const Column<std::string_view>& column,
                      std::span<const std::uint16_t> rows) {
  std::array<std::string_view, kBatchRows> values;
  std::size_t count = 0;
  for (const std::uint16_t row : rows) {
    values[count] = column.values[row];
    count += column.nulls[row] == 0 ? 1 : 0;
  }
  if (!columns_.contains(key)) columns_.emplace(key, Sketch({{"value"}}, options_));
  columns_.at(key).update(Batch{{{std::span<const std::string_view>(values).first(count)}}});
}

void LeftOutKeys::add_to_profiles_of(Sketch& kept) const {
  for (const auto& [key, sketch] : columns_) {
    const Contents contents = Access::engine(sketch).flushed();
    KeyProfile profile = contents.key_profiles.front();
    const KeyValues keys(contents.bins.keys, 1);
    for (const std::string_view value : keys.column(0)) profile.left_out.emplace_back(value);
    Access::engine(kept).add_to_profile(key, profile);
  }
}

}  // namespace subsum::detail
