// Compiled once for each instruction set and chosen at run time. A masked load saves the branch on
// a text's length, which is mispredicted often.

#include "base/text/plain_integers.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/text/plain_integers.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

// The text has at most 32 bytes.
HWY_INLINE bool has_only_digits(std::string_view text) {
#if HWY_MEM_OPS_MIGHT_FAULT || HWY_HAVE_SCALABLE || HWY_TARGET == HWY_SCALAR
  return std::ranges::all_of(text, [](char byte) { return byte >= '0' && byte <= '9'; });
#else
  namespace hn = hwy::HWY_NAMESPACE;
  const hn::FixedTag<std::uint8_t, 32> lanes;
  const auto inside = hn::FirstN(lanes, text.size());
  const auto bytes =
      hn::MaskedLoad(inside, lanes, reinterpret_cast<const std::uint8_t*>(text.data()));
  const auto is_other = hn::Gt(hn::Sub(bytes, hn::Set(lanes, '0')), hn::Set(lanes, 9));
  return hn::AllFalse(lanes, hn::And(inside, is_other));
#endif
}

std::size_t keep_other_than_integers(const std::string_view* texts,
                                     std::span<const std::uint32_t> rows,
                                     std::uint32_t* HWY_RESTRICT others) {
  constexpr std::size_t kMostDigits = 19;  // With a first digit below 9, as many always fit.
  std::size_t count = 0;
  for (const std::uint32_t row : rows) {
    const std::string_view text = texts[row];
    const std::size_t sign = text.size() > 1 ? static_cast<std::size_t>(text.front() == '-') : 0;
    const std::string_view digits(text.data() + sign, text.size() - sign);
    if (HWY_LIKELY(!digits.empty() && digits.size() <= kMostDigits && has_only_digits(digits))) {
      const char least = static_cast<char>('0' + static_cast<int>(text.size() > 1));
      if (HWY_LIKELY(digits.front() >= least &&
                     (digits.size() < kMostDigits || digits.front() < '9')))
        continue;
    }
    others[count++] = row;
  }
  return count;
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

HWY_EXPORT(keep_other_than_integers);

std::size_t other_than_integers(const std::string_view* texts, std::span<const std::uint32_t> rows,
                                std::uint32_t* others) {
  return HWY_DYNAMIC_DISPATCH(keep_other_than_integers)(texts, rows, others);
}

}  // namespace subsum::detail
#endif
