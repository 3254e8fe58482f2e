#include "sketch/keys/bin_index.h"

#include <algorithm>
#include <bit>
#include <cassert>

namespace subsum::detail {

namespace {

// Returns a mask with bit 16 * (slot % 4) + slot / 4 set for each slot that has the tag.
// Branch-free, because the matching slot is unpredictable.
std::uint64_t slots_with(const BinIndex::Bucket& bucket, std::uint16_t tag) {
  constexpr std::uint64_t kEachSlot = 0x0001000100010001;
  constexpr std::uint64_t kLowBits = 0x7fff * kEachSlot;
  std::uint64_t slots = 0;
  for (std::size_t quarter = 0; quarter < 4; ++quarter) {
    const std::uint64_t differences =
        word_at(reinterpret_cast<const char*>(&bucket.tags[4 * quarter])) ^ (tag * kEachSlot);
    slots |= ~(((differences & kLowBits) + kLowBits) | differences | kLowBits) >> (15 - quarter);
  }
  return slots;
}

}  // namespace

std::uint32_t BinIndex::position_of(const KeyList& keys, const PackedKey& key) const {
  const auto count = static_cast<std::uint32_t>(buckets_.size());
  const Place home = place(key.word, secret_, count);
  for (std::size_t bucket = home.bucket;; bucket = bucket + 1 == count ? 0 : bucket + 1) {
    for (auto slots = slots_with(buckets_[bucket], home.tag); slots != 0; slots &= slots - 1) {
      const auto bit = static_cast<std::size_t>(std::countr_zero(slots));
      const std::uint32_t position = positions_[bucket * kBucketSlots + bit % 16 * 4 + bit / 16];
      if (keys.holds(position, key.ref)) return position;
    }
    if (buckets_[bucket].tags.back() == 0) return kAbsent;
  }
}

void BinIndex::add_last(const KeyList& keys, std::size_t expected) {
  assert(keys.size() > 0 && !find(keys, keys[keys.size() - 1]));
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
  for (; used_[bucket] == kBucketSlots - 1; bucket = bucket + 1 == count ? 0 : bucket + 1)
    buckets_[bucket].tags.back() = kOverflowed;
  const std::size_t slot = used_[bucket]++;
  buckets_[bucket].tags[slot] = home.tag;
  positions_[bucket * kBucketSlots + slot] = static_cast<std::uint32_t>(position);
}

}  // namespace subsum::detail
