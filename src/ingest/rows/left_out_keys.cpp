#include "ingest/rows/left_out_keys.h"

#include <algorithm>

#include "sketch/keys/bin_index.h"
#include "sketch/keys/key_hash.h"

namespace subsum::detail {
namespace {

bool is_before_by_length(std::string_view one, std::string_view other) {
  return one.size() != other.size() ? one.size() < other.size() : one < other;
}

}  // namespace

std::size_t LeftOutKeys::ShortestValues::Hash::operator()(std::string_view value) const {
  return hash_of_value(value.empty() ? "" : value);
}

void LeftOutKeys::ShortestValues::add(std::string_view value) {
  if (!is_before_by_length(value, limit_) || values_.contains(value)) return;
  values_.emplace(value);
  if (values_.size() < 2 * kMostValues) return;
  const std::vector<std::string> kept = sorted();
  limit_ = kept.back();
  values_ = {kept.begin(), kept.end()};
}

std::vector<std::string> LeftOutKeys::ShortestValues::sorted() const {
  std::vector<std::string> all(values_.begin(), values_.end());
  std::ranges::sort(all, is_before_by_length);
  all.resize(std::min(all.size(), kMostValues));
  return all;
}

void LeftOutKeys::add(std::size_t key, const Column<std::string_view>& column,
                      std::span<const std::uint32_t> rows) {
  auto& [profile, values] = keys_[key];
  static_assert(kBatchRows <= kBlockRows);
  profile.add({std::span(column.values), column.nulls}, 0, rows);
  for (const std::uint32_t row : rows) {
    if (column.nulls[row] == 0) values.add(column.values[row]);
  }
}

void LeftOutKeys::add(const LeftOutKeys& other) {
  for (const auto& [key, theirs] : other.keys_) {
    auto& [profile, values] = keys_[key];
    profile.add(theirs.profile);
    for (const std::string& value : theirs.values.sorted()) values.add(value);
  }
}

std::map<std::size_t, KeyProfile> LeftOutKeys::profiles() const {
  std::map<std::size_t, KeyProfile> profiles;
  for (const auto& [key, own] : keys_) (profiles[key] = own.profile).left_out = own.values.sorted();
  return profiles;
}

}  // namespace subsum::detail
