// Packs a block of keys. Compiled once for each instruction set and chosen at run time.
//
// Most of the cost of copying short text is mispredicted branches on its length. A masked load has
// no such branch, so it is used wherever it cannot fault on the bytes past the text.

#include <cassert>
#include <charconv>

#include "sketch/keys/key_packer.h"
#include "sketch/keys/key_parts.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sketch/keys/key_blocks.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

constexpr std::size_t kWidestCopy = 32;
constexpr std::size_t kWidestScan = 64;

// Writes the text, padded with zeros to `kWidth` bytes. Returns false, having written nothing, if
// the text is too long or the instruction set cannot safely load it.
template <std::size_t kWidth>
HWY_INLINE bool copy_padded([[maybe_unused]] void* out, [[maybe_unused]] std::string_view text) {
#if HWY_TARGET == HWY_AVX2 && !HWY_IS_ASAN && !HWY_IS_MSAN && !HWY_IS_TSAN && \
    !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
  // Without masks, it reads past the text. That cannot fault within one page, but a sanitizer
  // would report it. Highway knows only of Clang's sanitizers.
  namespace hn = hwy::HWY_NAMESPACE;
  constexpr std::uintptr_t kPage = 4096;
  if (HWY_UNLIKELY(text.size() - 1 >= kWidth - 1 ||
                   std::bit_cast<std::uintptr_t>(text.data()) % kPage > kPage - kWidth))
    return false;
  const hn::FixedTag<std::uint8_t, kWidth> lanes;
  const auto bytes = hn::LoadU(lanes, reinterpret_cast<const std::uint8_t*>(text.data()));
  hn::StoreU(hn::IfThenElseZero(hn::FirstN(lanes, text.size()), bytes), lanes,
             static_cast<std::uint8_t*>(out));
  return true;
#elif HWY_MEM_OPS_MIGHT_FAULT || HWY_HAVE_SCALABLE || HWY_TARGET == HWY_SCALAR
  return false;
#else
  namespace hn = hwy::HWY_NAMESPACE;
  if (HWY_UNLIKELY(text.size() >= kWidth)) return false;
  const hn::FixedTag<std::uint8_t, kWidth> lanes;
  hn::StoreU(hn::MaskedLoad(hn::FirstN(lanes, text.size()), lanes,
                            reinterpret_cast<const std::uint8_t*>(text.data())),
             lanes, static_cast<std::uint8_t*>(out));
  return true;
#endif
}

HWY_INLINE void fill_ref(KeyRef& ref, std::string_view text) {
  if (!copy_padded<sizeof ref>(&ref, text)) return set_text(ref, text);
  reinterpret_cast<char*>(&ref)[KeyRef::kLongestShort] = static_cast<char>(text.size());
}

// Returns true if some text starts as a number does, and is no integer.
template <bool kHasNulls>
bool pack_one_column(KeyPacker::Texts column, std::span<KeyRef> key_refs) {
  // Tuned prefetch distances. Texts lie in row order in memory, unless they are a dictionary's.
  constexpr std::uintptr_t kBytesAhead = 2048;
  constexpr std::size_t kRowsAhead = 24;
  const auto address_of = [&](std::size_t row) {
    return std::bit_cast<std::uintptr_t>(column.values[std::min(row, key_refs.size() - 1)].data());
  };
  const bool is_in_order =
      key_refs.size() > kRowsAhead && address_of(kRowsAhead) - address_of(0) < 256 * kRowsAhead;
  bool may_have_point = false;
  for (std::size_t row = 0; row < key_refs.size(); ++row) {
    // The caller's next block usually follows this one in memory.
    __builtin_prefetch(std::bit_cast<const void*>(
        std::bit_cast<std::uintptr_t>(&column.values[row]) + kBytesAhead));
    if (kHasNulls && column.nulls[row] != 0) {
      key_refs[row] = kNullRef;
      continue;
    }
    const std::string_view text = column.values[row];
    __builtin_prefetch(std::bit_cast<const void*>(
        is_in_order ? std::bit_cast<std::uintptr_t>(text.data()) + kBytesAhead
                    : address_of(row + kRowsAhead)));
    if (set_if_integer(key_refs[row], text)) continue;
    may_have_point |= starts_as_number(text);
    fill_ref(key_refs[row], text);
  }
  return may_have_point;
}

// Whether ".0" is anywhere in the keys, which lie one after another, or in the bytes just after
// them.
bool has_point_zero(std::span<const KeyRef> key_refs) {
  namespace hn = hwy::HWY_NAMESPACE;
  const hn::CappedTag<std::uint8_t, kWidestScan> lanes;
  const auto* at = reinterpret_cast<const std::uint8_t*>(key_refs.front().long_text());
  const auto* const end = reinterpret_cast<const std::uint8_t*>(key_refs.back().long_text()) +
                          key_refs.back().long_size();
  auto found = hn::FirstN(lanes, 0);
  for (; at < end; at += hn::Lanes(lanes)) {
    found = hn::Or(found, hn::And(hn::Eq(hn::LoadU(lanes, at), hn::Set(lanes, '.')),
                                  hn::Eq(hn::LoadU(lanes, at + 1), hn::Set(lanes, '0'))));
  }
  return !hn::AllFalse(lanes, found);
}

// Writes each row's key to `out`, which has kWidestCopy bytes for each value and `extra_room` more.
// Returns false if that may be too little. `kColumns` is the number of columns if it is small, so
// that the loop over them unrolls, and otherwise 0.
template <std::size_t kColumns, bool kHasNulls>
bool write_rows(std::span<const KeyPacker::Texts> columns, std::span<KeyRef> key_refs, char* out,
                std::size_t extra_room) {
  // A local copy can stay in registers, because stores through `out` cannot change it.
  std::array<KeyPacker::Texts, kColumns> local;
  std::copy_n(columns.begin(), kColumns, local.begin());
  if (kColumns > 0) columns = local;
  for (std::size_t row = 0; row < key_refs.size(); ++row) {
    const char* const begin = out;
    HWY_UNROLL(4)
    for (const KeyPacker::Texts& column : columns) {
      if (kHasNulls && HWY_UNLIKELY(column.is_null(row))) {
        out = put_null(out);
      } else if (const std::string_view text = column.values[row];
                 copy_padded<kWidestCopy>(out + 1, text)) {
        *out = static_cast<char>(text.size() + 1);
        out += text.size() + 1;
      } else if (text.size() <= extra_room) {
        extra_room -= text.size();
        out = put_value(out, text);
      } else {
        return false;
      }
    }
    key_refs[row] = {std::bit_cast<std::uintptr_t>(begin),
                     KeyRef::tail_of(KeyRef::kLong) + static_cast<std::size_t>(out - begin)};
  }
  return true;
}

// Every ref is left in the long form, even if its text is short.
void pack_columns(std::span<const KeyPacker::Texts> columns, std::span<KeyRef> key_refs,
                  std::string& buffer) {
  // In order: any columns with NULLs, any columns without, then 2, 3 and 4 columns without.
  constexpr std::array kWriters{write_rows<0, true>, write_rows<0, false>, write_rows<2, false>,
                                write_rows<3, false>, write_rows<4, false>};
  const bool has_nulls = std::ranges::any_of(columns, &KeyPacker::Texts::nulls);
  const auto write = kWriters[has_nulls                          ? 0
                              : columns.size() < kWriters.size() ? columns.size()
                                                                 : 1];
  const std::size_t least_room = key_refs.size() * columns.size() * kWidestCopy + 1 + kWidestScan;
  if (buffer.size() < least_room) buffer.resize(least_room);
  while (!write(columns, key_refs, buffer.data(), buffer.size() - least_room))
    buffer.resize(2 * buffer.size());
}

// The lowest and the highest `tail`, which tell whether any key is short and whether any is long.
HWY_INLINE std::pair<KeyRef, KeyRef> tail_range_of(std::span<const KeyRef> key_refs) {
  std::uint64_t lowest = ~std::uint64_t{0};
  std::uint64_t highest = 0;
  for (const KeyRef& ref : key_refs) {
    lowest = std::min(lowest, ref.tail);
    highest = std::max(highest, ref.tail);
  }
  return {{0, lowest}, {0, highest}};
}

bool pack_block(std::span<const KeyPacker::Texts> columns, std::span<KeyRef> key_refs,
                std::string& buffer, const KeyHash& hash, std::uint64_t* HWY_RESTRICT words) {
  if (columns.size() > 1) pack_columns(columns, key_refs, buffer);
  const bool may_have_point_zero =
      columns.size() > 1            ? !key_refs.empty() && has_point_zero(key_refs)
      : columns[0].nulls != nullptr ? pack_one_column<true>(columns[0], key_refs)
                                    : pack_one_column<false>(columns[0], key_refs);
  const auto [lowest, highest] = tail_range_of(key_refs);
  const auto is_short = [](const KeyRef& ref) {
    return ref.tail <= KeyRef::tail_of(KeyRef::kLong) + KeyRef::kLongestShort;
  };
  if (is_short(lowest)) {
    // Short keys of several columns are copied into their refs in this separate pass, because
    // reading the buffer right after writing it would stall.
    for (KeyRef& ref : key_refs.first(columns.size() > 1 ? key_refs.size() : 0)) {
      if (is_short(ref)) fill_ref(ref, {ref.long_text(), ref.long_size()});
    }
    for (std::size_t row = 0; row < key_refs.size(); ++row)
      words[row] = hash.of_short(key_refs[row]);
  }
  if (is_short(highest)) return may_have_point_zero;
  for (std::size_t row = 0; row < key_refs.size(); ++row) {
    if (key_refs[row].is_long()) words[row] = hash.of_long(key_refs[row]);
  }
  return may_have_point_zero;
}

// The text of a number under 10,000, padded with zeros. It is split into two halves, and then each
// of those, by multiplying with a reciprocal.
HWY_INLINE std::uint32_t four_digits(std::uint32_t number) {
  const std::uint32_t hundreds = number * 10'486 >> 20;
  const std::uint32_t pairs = hundreds | (number - 100 * hundreds) << 16;
  const std::uint32_t tens = pairs * 103 >> 10 & 0x000f'000f;
  return tens | (pairs - 10 * tens) << 8 | 0x3030'3030;
}

// Numbers of up to eight digits are spelled without a branch, so that compilers make vector code.
void spell_block(std::span<const std::int64_t> numbers, char* HWY_RESTRICT digits,
                 std::string_view* HWY_RESTRICT texts) {
  for (std::size_t row = 0; row < numbers.size(); ++row) {
    const auto number = static_cast<std::uint32_t>(numbers[row]);
    const std::uint64_t text =
        four_digits(number / 10'000) | std::uint64_t{four_digits(number % 10'000)} << 32;
    std::memcpy(digits + 8 * row, &text, 8);
  }
  char* longer = digits + 8 * numbers.size();
  for (std::size_t row = 0; row < numbers.size(); ++row) {
    if (static_cast<std::uint64_t>(numbers[row]) < 100'000'000) {
      const char* const padded = digits + 8 * row;
      const std::uint64_t values = word_at(padded) ^ 0x3030'3030'3030'3030;
      texts[row] = {padded + std::countr_zero(values | std::uint64_t{1} << 56) / 8, padded + 8};
    } else {
      texts[row] = {longer, std::to_chars(longer, longer + kMaxDigits, numbers[row]).ptr};
      longer += texts[row].size();
    }
  }
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

HWY_EXPORT(pack_block);
HWY_EXPORT(spell_block);

void KeyPacker::spell_integers(std::span<const std::int64_t> numbers, char* digits,
                               std::string_view* texts) {
  HWY_DYNAMIC_DISPATCH(spell_block)(numbers, digits, texts);
}

bool KeyPacker::pack(std::span<const KeyColumn> columns, std::size_t first,
                     std::span<KeyRef> key_refs, std::uint64_t* words) {
  assert(!columns.empty());
  const auto& [values, nulls] = columns[0];
  const auto* integers = std::get_if<std::span<const std::int64_t>>(&values);
  if (columns.size() > 1 || integers == nullptr) {
    view_as_text(columns, first, key_refs.size());
    return HWY_DYNAMIC_DISPATCH(pack_block)(texts_, key_refs, buffer_, hash_, words);
  }
  for (std::size_t row = first; KeyRef & ref : key_refs) {
    ref = !nulls.empty() && nulls[row] != 0
              ? kNullRef
              : PackedKey::integer(static_cast<std::uint64_t>((*integers)[row])).ref;
    *words++ = hash_(ref);
    ++row;
  }
  return false;
}

}  // namespace subsum::detail
#endif
