// Compiled once for each instruction set and chosen at run time. A masked load saves the branch on
// a text's length, which is mispredicted often.

#include "base/text/plain_integers.h"

#include <array>
#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/text/plain_integers.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

constexpr std::size_t kMostDigits = 19;  // They fit in 63 bits if the first is below 9.

// Each byte is a digit's value, and the lowest byte is the first digit.
HWY_INLINE std::uint64_t eight_digits(std::uint64_t word) {
  word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
  word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
  return (word * 10'000 + (word >> 32)) & 0xffffffff;
}

// Reads at most kMostDigits digits. False if the text has anything else.
HWY_INLINE bool read_digits(std::string_view text, std::uint64_t& value) {
#if HWY_MEM_OPS_MIGHT_FAULT || HWY_HAVE_SCALABLE || HWY_TARGET == HWY_SCALAR
  for (const char byte : text) {
    if (byte < '0' || byte > '9') return false;
    value = 10 * value + static_cast<std::uint64_t>(byte - '0');
  }
  return true;
#else
  namespace hn = hwy::HWY_NAMESPACE;
  constexpr std::size_t kWidth = 32;
  const hn::FixedTag<std::uint8_t, kWidth> lanes;
  // The text ends where the vector does, so each digit's lane gives its place.
  const auto inside = hn::Not(hn::FirstN(lanes, kWidth - text.size()));
  const auto start = std::bit_cast<std::uintptr_t>(text.data()) + text.size() - kWidth;
  const auto bytes = hn::MaskedLoad(inside, lanes, std::bit_cast<const std::uint8_t*>(start));
  const auto digits = hn::IfThenElseZero(inside, hn::Sub(bytes, hn::Set(lanes, '0')));
  std::array<std::uint64_t, 4> words;
  hn::StoreU(digits, lanes, reinterpret_cast<std::uint8_t*>(words.data()));
  value = eight_digits(words[3]);
  if (text.size() > 8)
    value += 100'000'000 * (eight_digits(words[2]) + 100'000'000 * eight_digits(words[1]));
  return hn::AllFalse(lanes, hn::Gt(digits, hn::Set(lanes, 9)));
#endif
}

std::size_t keep_other_than_integers(const std::string_view* texts,
                                     std::span<const std::uint32_t> rows,
                                     std::uint32_t* HWY_RESTRICT others,
                                     IntegerRange& HWY_RESTRICT range) {
  std::size_t count = 0;
  for (const std::uint32_t row : rows) {
    const std::string_view text = texts[row];
    const std::size_t sign = text.size() > 1 ? static_cast<std::size_t>(text.front() == '-') : 0;
    const std::string_view digits(text.data() + sign, text.size() - sign);
    std::uint64_t value = 0;
    if (HWY_LIKELY(!digits.empty() && digits.size() <= kMostDigits && read_digits(digits, value))) {
      const char least = static_cast<char>('0' + static_cast<int>(text.size() > 1));
      if (HWY_LIKELY(digits.front() >= least &&
                     (digits.size() < kMostDigits || digits.front() < '9'))) {
        range.add(static_cast<std::int64_t>(sign == 0 ? value : 0 - value));
        continue;
      }
    }
    others[count++] = row;
  }
  return count;
}

IntegerRange range_in_vectors(std::span<const std::int64_t> integers) {
  std::int64_t least = INT64_MAX;
  std::int64_t greatest = INT64_MIN;
  for (const std::int64_t integer : integers) {
    least = integer < least ? integer : least;
    greatest = integer > greatest ? integer : greatest;
  }
  return {least, greatest};
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

HWY_EXPORT(keep_other_than_integers);
HWY_EXPORT(range_in_vectors);

IntegerRange range_of_integers(std::span<const std::int64_t> integers) {
  return HWY_DYNAMIC_DISPATCH(range_in_vectors)(integers);
}

std::size_t other_than_integers(const std::string_view* texts, std::span<const std::uint32_t> rows,
                                std::uint32_t* others, IntegerRange& range) {
  return HWY_DYNAMIC_DISPATCH(keep_other_than_integers)(texts, rows, others, range);
}

}  // namespace subsum::detail
#endif
