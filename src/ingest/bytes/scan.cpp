// Byte scans, compiled once for each instruction set and chosen at run time.

#include "ingest/bytes/scan.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>

#include "base/set_bits.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ingest/bytes/scan.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr std::size_t kStride = 64;
using Bytes = hn::CappedTag<std::uint8_t, kStride>;

TextSummary summary_of_text(std::string_view text, char newline) {
  const Bytes lanes;
  const auto* data = reinterpret_cast<const std::uint8_t*>(text.data());
  TextSummary summary;
  auto quotes = hn::FirstN(lanes, 0);
  auto all_bits = hn::Zero(lanes);
  std::size_t at = 0;
  for (; at + hn::Lanes(lanes) <= text.size(); at += hn::Lanes(lanes)) {
    const auto bytes = hn::LoadU(lanes, data + at);
    summary.newlines +=
        hn::CountTrue(lanes, hn::Eq(bytes, hn::Set(lanes, static_cast<std::uint8_t>(newline))));
    quotes = hn::Or(quotes, hn::Eq(bytes, hn::Set(lanes, '"')));
    all_bits = hn::Or(all_bits, bytes);
  }
  summary.has_quote = !hn::AllFalse(lanes, quotes);
  summary.is_ascii = hn::AllFalse(lanes, hn::TestBit(all_bits, hn::Set(lanes, 0x80)));
  for (; at < text.size(); ++at) {
    summary.newlines += text[at] == newline ? 1 : 0;
    summary.has_quote |= text[at] == '"';
    summary.is_ascii &= data[at] < 0x80;
  }
  return summary;
}

bool padding_in(std::string_view text, char delimiter) {
  const Bytes lanes;
  const auto* data = reinterpret_cast<const std::uint8_t*>(text.data());
  const auto is = [&](auto bytes, char byte) HWY_ATTR {
    return hn::Eq(bytes, hn::Set(lanes, static_cast<std::uint8_t>(byte)));
  };
  const auto separates = [&](auto bytes) HWY_ATTR {
    return hn::Or(is(bytes, delimiter), hn::Or(is(bytes, '\n'), is(bytes, '\r')));
  };
  std::size_t at = 1;
  for (; at + hn::Lanes(lanes) < text.size(); at += hn::Lanes(lanes)) {
    const auto spaces = is(hn::LoadU(lanes, data + at), ' ');
    if (hn::AllFalse(lanes, spaces)) continue;
    const auto beside = hn::Or(separates(hn::LoadU(lanes, data + at - 1)),
                               separates(hn::LoadU(lanes, data + at + 1)));
    if (!hn::AllFalse(lanes, hn::And(spaces, beside))) return true;
  }
  const auto separates_at = [&](std::size_t place) {
    return place < text.size() &&
           (text[place] == delimiter || text[place] == '\n' || text[place] == '\r');
  };
  for (; at < text.size(); ++at) {
    if (text[at] == ' ' && (separates_at(at - 1) || separates_at(at + 1))) return true;
  }
  return text.starts_with(' ');
}

HWY_INLINE std::uint64_t matches_in_stride(const std::uint8_t* data, char first, char second) {
  const Bytes lanes;
  std::uint64_t matches = 0;
  for (std::size_t at = 0; at < kStride; at += hn::Lanes(lanes)) {
    const auto bytes = hn::LoadU(lanes, data + at);
    const auto either = hn::Or(hn::Eq(bytes, hn::Set(lanes, static_cast<std::uint8_t>(first))),
                               hn::Eq(bytes, hn::Set(lanes, static_cast<std::uint8_t>(second))));
    std::uint64_t bits = 0;
    hn::StoreMaskBits(lanes, either, reinterpret_cast<std::uint8_t*>(&bits));
    matches |= bits << at;
  }
  return matches;
}

// Writes `base` plus the position of each set bit. It may write garbage after them, because writing
// several at a time is cheaper than mispredicting their number.
HWY_INLINE void write_offsets(std::uint64_t matches, std::uint32_t base, std::uint32_t* out) {
  [[maybe_unused]] const auto count = static_cast<std::size_t>(std::popcount(matches));
#if HWY_TARGET == HWY_AVX3_DL  // This target has an instruction that compresses bytes.
  const hn::Full512<std::uint32_t> offsets;
  const hn::Rebind<std::uint8_t, decltype(offsets)> places;
  const auto all = hn::Compress(
      hn::Iota(Bytes(), 0), hn::LoadMaskBits(Bytes(), reinterpret_cast<std::uint8_t*>(&matches)));
  const auto write = [&](auto some, std::uint32_t* to) HWY_ATTR {
    hn::StoreU(hn::Add(hn::PromoteTo(offsets, some), hn::Set(offsets, base)), offsets, to);
  };
  write(hn::LowerHalf(hn::LowerHalf(all)), out);
  if (count <= hn::Lanes(offsets)) return;
  HWY_ALIGN std::array<std::uint8_t, kStride> stored;
  hn::Store(all, Bytes(), stored.data());
  for (std::size_t first = hn::Lanes(offsets); first < count; first += hn::Lanes(offsets))
    write(hn::Load(places, &stored[first]), out + first);
#elif HWY_TARGET <= HWY_AVX2
  const hn::FixedTag<std::uint32_t, 8> offsets;
  const hn::Rebind<std::uint8_t, decltype(offsets)> places;
  auto bases = hn::Set(offsets, base);
  HWY_UNROLL(8)
  for (int shift = 0; shift < 64; shift += 8) {
    const auto byte = static_cast<std::uint8_t>(matches >> shift);
    hn::StoreU(hn::Add(hn::PromoteTo(offsets, hn::LoadU(places, kSetBits[byte].data())), bases),
               offsets, out);
    out += std::popcount(byte);
    bases = hn::Add(bases, hn::Set(offsets, 8));
  }
#else
  for (const std::uint32_t* const end = out + count; out < end;) {
    HWY_UNROLL(12)
    for (int step = 0; step < 12; ++step) {
      *out++ = base + static_cast<std::uint32_t>(std::countr_zero(matches));
      matches &= matches - 1;
    }
  }
#endif
}

// `out` has room for an offset for each byte, and kStride more.
std::size_t find_in(std::string_view text, char first, char second, std::uint32_t base,
                    std::uint32_t* out) {
  const auto* data = reinterpret_cast<const std::uint8_t*>(text.data());
  const std::uint32_t* const begin = out;
  std::uint32_t at = 0;
  for (; at + kStride <= text.size(); at += kStride) {
    const std::uint64_t matches = matches_in_stride(data + at, first, second);
    write_offsets(matches, base + at, out);
    out += std::popcount(matches);
  }
  for (; at < text.size(); ++at) {
    if (text[at] == first || text[at] == second) *out++ = base + at;
  }
  return static_cast<std::size_t>(out - begin);
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

HWY_EXPORT(summary_of_text);
HWY_EXPORT(find_in);
HWY_EXPORT(padding_in);

TextSummary summarize_text(std::string_view text, char newline) {
  return HWY_DYNAMIC_DISPATCH(summary_of_text)(text, newline);
}

bool has_padding(std::string_view text, char delimiter) {
  return HWY_DYNAMIC_DISPATCH(padding_in)(text, delimiter);
}

std::span<std::uint32_t> find_bytes(std::string_view text, char first, char second,
                                    std::vector<std::uint32_t>& storage) {
  assert(text.size() <= UINT32_MAX);
  // Scans a slab at a time, so that `storage` grows with the matches rather than with the text.
  constexpr std::size_t kSlab = 8192;
  std::size_t found = 0;
  for (std::size_t at = 0; at < text.size(); at += kSlab) {
    const std::string_view slab = text.substr(at, kSlab);
    if (storage.size() < found + slab.size() + 64) storage.resize(found + slab.size() + 64);
    found += HWY_DYNAMIC_DISPATCH(find_in)(slab, first, second, static_cast<std::uint32_t>(at),
                                           storage.data() + found);
  }
  return {storage.data(), found};
}

}  // namespace subsum::detail
#endif
