#include "ingest/rows/left_out_keys.h"

#include <array>

#include "base/text/numbers.h"
#include "sketch/access.h"
#include "sketch/keys/key_values.h"

namespace subsum::detail {
namespace {

// More words would tell a query nothing new, and a column of paths or names has little else.
bool has_enough_words(const Contents& contents) {
  constexpr std::size_t kEnoughValues = 1024;
  return contents.key_profiles.front().is_text && contents.bins.size() >= kEnoughValues;
}

bool may_be_number_or_time(std::string_view value) {
  return !value.empty() &&
         (is_digit(value[0]) || value[0] == '-' || value[0] == '+' || value[0] == '.');
}

}  // namespace

// Only the keys of these sketches are read, so the cheapest way of sampling will do.
LeftOutKeys::LeftOutKeys(const Sketch& kept)
    : options_{.bins = kept.options().bins,
               .seed = kept.options().seed,
               .reduction = Reduction::kPriority,
               .margins = 0} {}

void LeftOutKeys::add(std::size_t key, const Column<std::string_view>& column,
                      std::span<const std::uint16_t> rows) {
  if (!columns_.contains(key)) columns_.emplace(key, Sketch({{"value"}}, options_));
  Sketch& sketch = columns_.at(key);
  const bool takes_words = !has_enough_words(Access::engine(sketch).contents());
  std::array<std::string_view, kBatchRows> values;
  std::size_t count = 0;
  for (const std::uint16_t row : rows) {
    values[count] = column.values[row];
    count +=
        column.nulls[row] == 0 && (takes_words || may_be_number_or_time(values[count])) ? 1 : 0;
  }
  sketch.update(Batch{{{std::span<const std::string_view>(values).first(count)}}});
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
