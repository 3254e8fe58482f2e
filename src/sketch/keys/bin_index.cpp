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
  const std::uint32_t count = bucket_count();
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
    insert(place(keys.words()[size - 1], secret_, bucket_count()), size - 1);
  } else {
    rebuild(keys, size <= expected ? std::min(4 * size, expected) : 2 * size);
  }
}

void BinIndex::rebuild(const KeyList& keys, std::size_t room) {
  const std::size_t count = std::max(room, keys.size()) / kKeysPerBucket + 1;
  buckets_.assign(count, {});
  used_.assign(count, 0);
  positions_.resize(count * kBucketSlots);
  add_from(keys, 0);
}

// Finds the places of a run of keys first, so that their buckets are fetched side by side.
void BinIndex::add_from(const KeyList& keys, std::size_t first) {
  std::array<Place, kRun> homes;
  for (; first < keys.size(); first += kRun) {
    const std::size_t count = std::min(kRun, keys.size() - first);
    for (std::size_t at = 0; at < count; ++at) {
      homes[at] = place(keys.words()[first + at], secret_, bucket_count());
      prefetch(homes[at]);
    }
    for (std::size_t at = 0; at < count; ++at) insert(homes[at], first + at);
  }
}

std::vector<std::uint32_t> BinIndex::add_missing(KeyList& keys, const KeyList& others) {
  const std::size_t old_keys = keys.size();
  std::vector<std::uint32_t> places(others.size());
  Probed probed;
  for (std::size_t first = 0; first < others.size(); first += kBlockRows) {
    const std::size_t count = std::min(kBlockRows, others.size() - first);
    probe({others.words() + first, count}, probed);
    std::uint32_t* const found = places.data() + first;
    std::fill_n(found, count, kAbsent);
    for (std::size_t hit = 0; hit < probed.hits; ++hit) {
      const PackedKey key = others[first + probed.hit_rows[hit]];
      const std::uint32_t bin = probed.hit_bins[hit];
      found[probed.hit_rows[hit]] = keys.holds(bin, key.ref) ? bin : position_of(keys, key);
    }
    for (std::size_t at = 0; at < count; ++at) {
      if (found[at] != kAbsent) continue;
      found[at] = static_cast<std::uint32_t>(keys.size());
      keys.push_back(others[first + at]);
    }
  }
  if (keys.size() <= buckets_.size() * kKeysPerBucket) {
    add_from(keys, old_keys);
  } else {
    rebuild(keys, 2 * old_keys);
  }
  return places;
}

inline void BinIndex::insert(Place home, std::size_t position) {
  const std::uint32_t count = bucket_count();
  std::size_t bucket = home.bucket;
  for (; used_[bucket] == kBucketSlots - 1; bucket = bucket + 1 == count ? 0 : bucket + 1)
    buckets_[bucket].tags.back() = kOverflowed;
  const std::size_t slot = used_[bucket]++;
  buckets_[bucket].tags[slot] = home.tag;
  positions_[bucket * kBucketSlots + slot] = static_cast<std::uint32_t>(position);
}

}  // namespace subsum::detail
