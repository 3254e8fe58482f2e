// BinIndex::probe, compiled once for each instruction set and chosen at run time.

#include <bit>

#include "sketch/bin_index.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sketch/probe.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

static_assert(std::endian::native == std::endian::little, "mask bytes are read as one word");

// What is known of each row of a block: its bucket's first slot, and a bit for each matching slot.
struct Matches {
  HWY_ALIGN std::array<std::uint32_t, kBlockRows> first_slots;
  HWY_ALIGN std::array<std::uint16_t, kBlockRows> bits;
};

HWY_INLINE std::uint16_t matching_slots(const std::uint16_t* bucket, std::uint16_t tag) {
  const hn::CappedTag<std::uint16_t, BinIndex::kBucketSlots> lanes;
  const auto wanted = hn::Set(lanes, tag);
  std::uint16_t slots = 0;
  for (std::size_t first = 0; first < BinIndex::kBucketSlots; first += hn::Lanes(lanes)) {
    std::array<std::uint16_t, 4> bits{};
    hn::StoreMaskBits(lanes, hn::Eq(hn::Load(lanes, bucket + first), wanted),
                      reinterpret_cast<std::uint8_t*>(bits.data()));
    slots |= static_cast<std::uint16_t>(bits[0] << first);
  }
  return slots;
}

// Lists the rows with and without a match, and leaves each hit's slot in `hit_bins`. Whether a
// row hits is never a branch.
HWY_INLINE void split_rows(Matches& matches, std::size_t count, Probed& probed) {
  const hn::CappedTag<std::uint32_t, 16> lanes;
  const hn::Rebind<std::uint16_t, decltype(lanes)> narrow_lanes;
  const std::size_t width = hn::Lanes(lanes);
  const std::size_t padded = (count + width - 1) / width * width;
  std::fill(matches.bits.data() + count, matches.bits.data() + padded, 0);
  std::fill(matches.first_slots.data() + count, matches.first_slots.data() + padded, 0);

  std::size_t hits = 0;
  auto rows = hn::Iota(lanes, 0);
  for (std::size_t row = 0; row < count; row += width) {
    const auto bits = hn::PromoteTo(lanes, hn::Load(narrow_lanes, &matches.bits[row]));
    const auto below_first = hn::AndNot(bits, hn::Sub(bits, hn::Set(lanes, 1)));
    const auto slots =
        hn::Add(hn::Load(lanes, &matches.first_slots[row]), hn::PopulationCount(below_first));
    const auto hit = hn::Ne(bits, hn::Zero(lanes));
    hn::StoreU(hn::Compress(rows, hn::Not(hit)), lanes, &probed.miss_rows[row - hits]);
    hn::StoreU(hn::Compress(rows, hit), lanes, &probed.hit_rows[hits]);
    hn::StoreU(hn::Compress(slots, hit), lanes, &probed.hit_bins[hits]);
    hits += hn::CountTrue(lanes, hit);
    rows = hn::Add(rows, hn::Set(lanes, static_cast<std::uint32_t>(width)));
  }
  probed.hits = hits;
  probed.misses = count - hits;
}

void probe_block(std::span<const BinIndex::Bucket> buckets, const std::uint32_t* positions,
                 std::uint64_t secret, std::span<const std::uint64_t> words, Probed& probed) {
  constexpr std::uint32_t kSlots = BinIndex::kBucketSlots;
  const auto count = static_cast<std::uint32_t>(buckets.size());
  Matches matches;
  for (std::size_t row = 0; row < words.size(); ++row) {
    const BinIndex::Place place = BinIndex::place(words[row], secret, count);
    matches.first_slots[row] = place.bucket * kSlots;
    probed.tags[row] = place.tag;
  }

  const auto* tags = reinterpret_cast<const std::uint16_t*>(buckets.data());
  const auto match = [&](std::size_t row) HWY_ATTR {
    std::uint32_t& first = matches.first_slots[row];
    const std::uint16_t* bucket = tags + first;
    matches.bits[row] = matching_slots(bucket, probed.tags[row]);
    while (HWY_UNLIKELY(bucket[kSlots - 1] != 0) && matches.bits[row] == 0) {
      first = (first + kSlots) % (count * kSlots);
      bucket = tags + first;
      matches.bits[row] = matching_slots(bucket, probed.tags[row]);
    }
  };
  std::size_t row = 0;
  for (; row + 8 <= words.size(); row += 8) {
    // The caller's next block usually follows this one in memory.
    const auto ahead = reinterpret_cast<std::uintptr_t>(&words[row]) + words.size_bytes();
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the addresses were computed in vector lanes.
    __builtin_prefetch(reinterpret_cast<const void*>(ahead), 0, 0);
    HWY_UNROLL(8)
    for (std::size_t step = 0; step < 8; ++step) match(row + step);
  }
  for (; row < words.size(); ++row) match(row);

  split_rows(matches, words.size(), probed);
  const std::size_t hits = probed.hits;
  HWY_UNROLL(4)
  for (std::size_t hit = 0; hit < hits; ++hit)
    probed.hit_bins[hit] = positions[probed.hit_bins[hit]];
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

HWY_EXPORT(probe_block);

void BinIndex::probe(std::span<const std::uint64_t> words, Probed& probed) const {
  HWY_DYNAMIC_DISPATCH(probe_block)(buckets_, positions_.data(), secret_, words, probed);
}

}  // namespace subsum::detail
#endif
