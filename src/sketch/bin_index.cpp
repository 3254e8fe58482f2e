#include "sketch/bin_index.h"

#include <algorithm>

namespace subsum::detail {

std::optional<std::uint32_t> BinIndex::find(const KeyList& keys, PackedKey key) const {
  const auto count = static_cast<std::uint32_t>(buckets_.size());
  const Place home = place(key.word, secret_, count);
  for (std::size_t bucket = home.bucket;; bucket = bucket + 1 == count ? 0 : bucket + 1) {
    for (std::size_t slot = 0; slot < kBucketSlots; ++slot) {
      const std::uint16_t tag = buckets_[bucket].tags[slot];
      if (tag == 0) return std::nullopt;
      if (tag != home.tag) continue;
      const std::uint32_t position = positions_[bucket * kBucketSlots + slot];
      if (keys[position] == key) return position;
    }
  }
}

void BinIndex::add_last(const KeyList& keys, std::size_t expected) {
  const std::size_t size = keys.size();
  if (size <= buckets_.size() * kKeysPerBucket) {
    insert(keys.words()[size - 1], size - 1);
  } else {
    rebuild(keys, size <= expected ? std::min(4 * size, expected) : 2 * size);
  }
}

void BinIndex::rebuild(const KeyList& keys, std::size_t room) {
  const std::size_t count = std::max(room, keys.size()) / kKeysPerBucket + 1;
  buckets_.assign(count, {});
  used_.assign(count, 0);
  positions_.resize(count * kBucketSlots);
  for (std::size_t position = 0; position < keys.size(); ++position) {
    insert(keys.words()[position], position);
  }
}

void BinIndex::insert(std::uint64_t word, std::size_t position) {
  const auto count = static_cast<std::uint32_t>(buckets_.size());
  const Place home = place(word, secret_, count);
  std::size_t bucket = home.bucket;
  while (used_[bucket] == kBucketSlots) bucket = bucket + 1 == count ? 0 : bucket + 1;
  const std::size_t slot = used_[bucket]++;
  buckets_[bucket].tags[slot] = home.tag;
  positions_[bucket * kBucketSlots + slot] = static_cast<std::uint32_t>(position);
}

}  // namespace subsum::detail
