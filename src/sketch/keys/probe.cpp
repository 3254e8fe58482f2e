// BinIndex::probe, compiled once for each instruction set and chosen at run time.

#include "sketch/keys/bin_index.h"

#include <cassert>

#include "base/set_bits.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sketch/keys/probe.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// What is known of each row of a block: its bucket's first slot, and a bit for each matching slot.
struct Matches {
  HWY_ALIGN std::array<std::uint32_t, kBlockRows> first_slots;
  HWY_ALIGN std::array<std::uint16_t, kBlockRows> bits;
};

constexpr std::size_t kSlots = BinIndex::kBucketSlots;

// Set in a row's bits if its bucket has overflowed. The comparison that finds the tag sets it too.
constexpr std::uint16_t kOverflowBit = 1U << (kSlots - 1);

HWY_INLINE std::uint16_t matching_slots(const std::uint16_t* bucket, std::uint16_t tag) {
  const hn::CappedTag<std::uint16_t, kSlots> lanes;
  std::uint16_t slots = 0;
  for (std::size_t first = 0; first < kSlots; first += hn::Lanes(lanes)) {
    const auto wanted = hn::IfThenElse(hn::FirstN(lanes, kSlots - 1 - first), hn::Set(lanes, tag),
                                       hn::Set(lanes, BinIndex::kOverflowed));
    std::array<std::uint16_t, 4> bits{};
    hn::StoreMaskBits(lanes, hn::Eq(hn::Load(lanes, bucket + first), wanted),
                      reinterpret_cast<std::uint8_t*>(bits.data()));
    slots |= static_cast<std::uint16_t>(bits[0] << first);
  }
  return slots;
}

// For the few rows whose bucket has overflowed and has no match, searches the following buckets.
HWY_INLINE void follow_overflows(const std::uint16_t* tags, std::size_t slots, Matches& matches,
                                 const Probed& probed, std::size_t count) {
  const hn::CappedTag<std::uint16_t, 32> lanes;
  for (std::size_t first = 0; first < count; first += hn::Lanes(lanes)) {
    std::intptr_t lane = 0;
    auto pending = hn::Eq(hn::Load(lanes, &matches.bits[first]), hn::Set(lanes, kOverflowBit));
    while (HWY_UNLIKELY((lane = hn::FindFirstTrue(lanes, pending)) >= 0)) {
      pending = hn::AndNot(hn::FirstN(lanes, static_cast<std::size_t>(lane) + 1), pending);
      const std::size_t row = first + static_cast<std::size_t>(lane);
      for (std::uint32_t& slot = matches.first_slots[row]; matches.bits[row] == kOverflowBit;) {
        slot = slot + kSlots == slots ? 0 : slot + kSlots;
        matches.bits[row] = matching_slots(tags + slot, probed.tags[row]);
      }
    }
  }
}

#if HWY_TARGET <= HWY_AVX3
using Rows = hn::CappedTag<std::uint32_t, 16>;

// Moves the chosen lanes to the front.
HWY_INLINE hn::Vec<Rows> compressed(hn::Vec<Rows> values, hn::Mask<Rows> chosen) {
  return hn::Compress(values, chosen);
}
#else
using Rows = hn::CappedTag<std::uint32_t, 8>;

// The same. Without AVX-512, Highway 1.0 copies a table of a kilobyte for each Compress.
HWY_INLINE hn::Vec<Rows> compressed(hn::Vec<Rows> values, hn::Mask<Rows> chosen) {
  std::array<std::uint8_t, 8> bits{};
  hn::StoreMaskBits(Rows(), chosen, bits.data());
  const auto lanes = hn::LoadU(hn::Rebind<std::uint8_t, Rows>(), kSetBits[bits[0]].data());
  return hn::TableLookupLanes(values, hn::IndicesFromVec(Rows(), hn::PromoteTo(Rows(), lanes)));
}
#endif

// Lists the rows with and without a match, and leaves each hit's slot in `hit_bins`. Branch-free,
// because hits are unpredictable.
HWY_INLINE void split_rows(const Matches& matches, std::size_t count, Probed& probed) {
  const Rows lanes;
  const hn::Rebind<std::uint16_t, decltype(lanes)> narrow_lanes;
  const std::size_t width = hn::Lanes(lanes);

  std::size_t hits = 0;
  auto rows = hn::Iota(lanes, 0);
  for (std::size_t row = 0; row < count; row += width) {
    const auto bits = hn::PromoteTo(lanes, hn::Load(narrow_lanes, &matches.bits[row]));
    const auto below_first = hn::AndNot(bits, hn::Sub(bits, hn::Set(lanes, 1)));
    const auto slots =
        hn::Add(hn::Load(lanes, &matches.first_slots[row]), hn::PopulationCount(below_first));
    const auto hit = hn::Ne(bits, hn::Zero(lanes));
    hn::StoreU(compressed(rows, hn::Not(hit)), lanes, &probed.miss_rows[row - hits]);
    hn::StoreU(compressed(rows, hit), lanes, &probed.hit_rows[hits]);
    hn::StoreU(compressed(slots, hit), lanes, &probed.hit_bins[hits]);
    hits += hn::CountTrue(lanes, hit);
    rows = hn::Add(rows, hn::Set(lanes, static_cast<std::uint32_t>(width)));
  }
  probed.hits = hits;
  probed.misses = count - hits;
}

// Does what `BinIndex::place` does.
HWY_INLINE void place_rows(std::span<const std::uint64_t> words, std::uint64_t secret,
                           std::uint32_t buckets, Matches& matches, Probed& probed) {
  std::size_t row = 0;
#if HWY_TARGET != HWY_SCALAR
  const hn::ScalableTag<std::uint64_t> lanes;
  const hn::Repartition<std::uint32_t, decltype(lanes)> narrow;
  const hn::Rebind<std::uint16_t, decltype(narrow)> tags;
  const auto low_times = [&](auto word, std::uint32_t factor) HWY_ATTR {
    return hn::MulEven(hn::BitCast(narrow, word), hn::Set(narrow, factor));
  };
  const std::array factors = BinIndex::factors_of(secret);
  const auto hash_at = [&](std::size_t first) HWY_ATTR {
    const auto word = hn::LoadU(lanes, &words[first]);
    const auto sum =
        hn::Add(low_times(word, factors[0]), low_times(hn::ShiftRight<32>(word), factors[1]));
    return low_times(hn::Xor(sum, hn::ShiftRight<32>(sum)), BinIndex::kGolden);
  };
  const auto high_halves = [&](auto first, auto second) HWY_ATTR {
    return hn::ConcatOdd(narrow, hn::BitCast(narrow, second), hn::BitCast(narrow, first));
  };
  for (; row + hn::Lanes(narrow) <= words.size(); row += hn::Lanes(narrow)) {
    const auto first = hash_at(row);
    const auto second = hash_at(row + hn::Lanes(lanes));
    const auto homes = high_halves(low_times(first, buckets), low_times(second, buckets));
    hn::StoreU(hn::ShiftLeft<std::countr_zero(kSlots)>(homes), narrow, &matches.first_slots[row]);
    hn::StoreU(hn::TruncateTo(tags, hn::Or(high_halves(first, second), hn::Set(narrow, 1))), tags,
               &probed.tags[row]);
  }
#endif
  for (; row < words.size(); ++row) {
    const BinIndex::Place place = BinIndex::place(words[row], secret, buckets);
    matches.first_slots[row] = place.bucket * std::uint32_t{kSlots};
    probed.tags[row] = place.tag;
  }
}

void probe_block(std::span<const BinIndex::Bucket> buckets, const std::uint32_t* positions,
                 std::uint64_t secret, std::span<const std::uint64_t> words, Probed& probed) {
  Matches matches;
  place_rows(words, secret, static_cast<std::uint32_t>(buckets.size()), matches, probed);
  std::fill(probed.tags.begin() + std::ssize(words), probed.tags.end(), 0);
  std::fill(matches.bits.begin() + std::ssize(words), matches.bits.end(), 0);
  std::fill(matches.first_slots.begin() + std::ssize(words), matches.first_slots.end(), 0);

  const auto* tags = reinterpret_cast<const std::uint16_t*>(buckets.data());
  const auto match = [&](std::size_t row) HWY_ATTR {
    matches.bits[row] = matching_slots(tags + matches.first_slots[row], probed.tags[row]);
  };
  std::size_t row = 0;
  for (; row + 8 <= words.size(); row += 8) {
    // The caller's next block usually follows this one in memory.
    const auto ahead = reinterpret_cast<std::uintptr_t>(&words[row]) + words.size_bytes();
    __builtin_prefetch(std::bit_cast<const void*>(ahead), 0, 0);
    HWY_UNROLL(8)
    for (std::size_t step = 0; step < 8; ++step) match(row + step);
  }
  for (; row < words.size(); ++row) match(row);

  follow_overflows(tags, buckets.size() * kSlots, matches, probed, words.size());
  split_rows(matches, words.size(), probed);
  const std::size_t hits = probed.hits;
  HWY_UNROLL(4)
  for (std::size_t hit = 0; hit < hits; ++hit)
    probed.hit_bins[hit] = positions[probed.hit_bins[hit]];
}

bool any_tag_is(const std::uint16_t* tags, std::uint16_t tag, std::size_t first) {
  const hn::CappedTag<std::uint16_t, 32> lanes;
  const auto matches_at = [&](std::size_t row) HWY_ATTR {
    return hn::Eq(hn::Load(lanes, tags + row), hn::Set(lanes, tag));
  };
  std::size_t row = first - first % hn::Lanes(lanes);
  auto found = hn::AndNot(hn::FirstN(lanes, first - row), matches_at(row));
  while ((row += hn::Lanes(lanes)) < kBlockRows) found = hn::Or(found, matches_at(row));
  return !hn::AllFalse(lanes, found);
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

HWY_EXPORT(any_tag_is);
HWY_EXPORT(probe_block);

bool Probed::has_tag(std::uint16_t tag, std::size_t first) const {
  return first < kBlockRows && HWY_DYNAMIC_DISPATCH(any_tag_is)(tags.data(), tag, first);
}

void BinIndex::probe(std::span<const std::uint64_t> words, Probed& probed) const {
  assert(words.size() <= kBlockRows);
  HWY_DYNAMIC_DISPATCH(probe_block)(buckets_, positions_.data(), secret_, words, probed);
}

}  // namespace subsum::detail
#endif
