#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "base/distinct.h"
#include "sketch/keys/key_hash.h"

namespace subsum::detail {

/// The most rows that are probed together.
constexpr std::size_t kBlockRows = 512;

/// A block's rows, split by whether some bin has their tag. Both lists are in row order.
struct Probed {
  /// Each row's tag, followed by zeros up to kBlockRows.
  alignas(64) std::array<std::uint16_t, kBlockRows> tags;
  std::array<std::uint32_t, kBlockRows> hit_rows;
  std::array<std::uint32_t, kBlockRows + kAhead> hit_bins;  ///< With room to look ahead.
  std::array<std::uint32_t, kBlockRows> miss_rows;
  std::size_t hits = 0;
  std::size_t misses = 0;

  /// Lists a row among the misses too.
  void add_miss(std::uint32_t row) {
    std::uint32_t* const end = miss_rows.data() + misses++;
    *end = row;
    std::rotate(std::upper_bound(miss_rows.data(), end, row), end, end + 1);
  }

  /// True if any row from `first` on has this tag.
  [[nodiscard]] bool has_tag(std::uint16_t tag, std::size_t first) const;
};

/// Finds a key's position in a KeyList. It holds only 16-bit hash tags and positions, so a miss
/// touches 32 bytes. Nothing is ever erased: after a reduction the index is rebuilt.
class BinIndex {
 public:
  static constexpr std::size_t kBucketSlots = 16;

  /// Marks a bucket, in its last slot, once a key has overflowed into the next bucket. Real tags
  /// are odd, so none equals it.
  static constexpr std::uint16_t kOverflowed = 2;

  /// Slots are filled from the front, and 0 marks a free one.
  struct alignas(32) Bucket {
    std::array<std::uint16_t, kBucketSlots> tags{};
  };

  struct Place {
    std::uint32_t bucket;
    std::uint16_t tag;
  };

  static constexpr std::uint32_t kGolden = 0x9e3779b1;

  /// The secret multipliers of a word's low and high halves.
  static std::array<std::uint32_t, 2> factors_of(std::uint64_t secret) {
    secret |= 0x8000'0001'8000'0001;
    return {static_cast<std::uint32_t>(secret), static_cast<std::uint32_t>(secret >> 32)};
  }

  /// The bucket at which the search for a key starts, and the key's tag. It multiplies only 32-bit
  /// numbers, as every vector instruction set can.
  static Place place(std::uint64_t word, std::uint64_t secret, std::uint32_t buckets) {
    const auto [low, high] = factors_of(secret);
    const std::uint64_t sum = (word & UINT32_MAX) * low + (word >> 32) * high;
    const std::uint64_t hash = ((sum ^ sum >> 32) & UINT32_MAX) * kGolden;
    return {static_cast<std::uint32_t>((hash & UINT32_MAX) * buckets >> 32),
            static_cast<std::uint16_t>(hash >> 32 | 1)};
  }

  explicit BinIndex(const KeyList& keys) { rebuild(keys, 0); }

  [[nodiscard]] std::uint16_t tag(std::uint64_t word) const { return place(word, secret_, 1).tag; }

  /// The plain lookup, which `probe` must agree with.
  [[nodiscard]] std::optional<std::uint32_t> find(const KeyList& keys, const PackedKey& key) const {
    const std::uint32_t position = position_of(keys, key);
    return position == kAbsent ? std::nullopt : std::optional(position);
  }

  /// Looks up a block of words with vector instructions. A miss is certain. A hit names the first
  /// bin with the row's tag, whose key the caller must still compare.
  void probe(std::span<const std::uint64_t> words, Probed& probed) const;

  /// Indexes the last of `keys`, which must not be in the index yet. `expected` is the likely final
  /// number of keys, and only guides growth.
  void add_last(const KeyList& keys, std::size_t expected);

  /// Starts to fetch what `add_last` will write for a key.
  [[gnu::always_inline]] void prepare_to_add(std::uint64_t word) const {
    prefetch(place(word, secret_, bucket_count()));
  }

  /// Appends those of `others` that `keys` lacks, and indexes them. `others` must be distinct.
  /// Returns each one's position in `keys`.
  std::vector<std::uint32_t> add_missing(KeyList& keys, const KeyList& others);

  /// Indexes all of `keys` afresh, with room for `room` keys.
  void rebuild(const KeyList& keys, std::size_t room);

 private:
  // A tuned load: at half full, under 1% of buckets overflow.
  static constexpr std::size_t kKeysPerBucket = kBucketSlots / 2;

  static constexpr std::size_t kRun = 32;  // Tuned: the keys whose buckets are fetched together.

  // Used instead of std::optional, which would be returned through memory and stall the caller.
  static constexpr std::uint32_t kAbsent = ~std::uint32_t{0};
  [[nodiscard]] std::uint32_t position_of(const KeyList& keys, const PackedKey& key) const;

  [[nodiscard]] std::uint32_t bucket_count() const {
    return static_cast<std::uint32_t>(buckets_.size());
  }

  [[gnu::always_inline]] void prefetch(Place home) const {
    __builtin_prefetch(&used_[home.bucket]);
    __builtin_prefetch(&buckets_[home.bucket]);
    __builtin_prefetch(&positions_[home.bucket * kBucketSlots]);
  }

  void add_from(const KeyList& keys, std::size_t first);
  void insert(Place home, std::size_t position);

  std::uint64_t secret_ = process_secret();
  std::vector<Bucket> buckets_;
  std::vector<std::uint8_t> used_;        // The number of filled slots in each bucket.
  std::vector<std::uint32_t> positions_;  // One for each slot.
};

}  // namespace subsum::detail
