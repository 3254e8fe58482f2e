// Compiled once for each instruction set and chosen at run time.

#include "ingest/rows/short_numbers.h"

#include <cassert>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ingest/rows/short_numbers.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Words = hn::CappedTag<std::uint64_t, 8>;
using Reals = hn::Rebind<double, Words>;
using Word = hn::Vec<Words>;
using Real = hn::Vec<Reals>;

HWY_INLINE Word all(std::uint64_t word) { return hn::Set(Words(), word); }
HWY_INLINE Word each_byte(std::uint64_t byte) { return all(byte * 0x0101010101010101); }
HWY_INLINE auto is_zero(Word word) { return hn::RebindMask(Reals(), hn::Eq(word, all(0))); }

// Converts an integer below 2^52 to a double.
HWY_INLINE Real to_real(Word word) {
  const Real offset = hn::Set(Reals(), 0x1p52);
  return hn::Sub(hn::Or(hn::BitCast(Reals(), word), offset), offset);
}

// The value of eight digits, one in each byte. Neighbours combine into pairs, fours and then all
// eight.
HWY_INLINE Real whole_number(Word digits) {
  const auto times_ten = [](Word word) HWY_ATTR {
    return hn::Add(hn::ShiftLeft<3>(word), hn::ShiftLeft<1>(word));
  };
  const Word pairs =
      hn::And(hn::Add(times_ten(digits), hn::ShiftRight<8>(digits)), all(0x00ff00ff00ff00ff));
  const Word fours = hn::And(hn::Add(times_ten(times_ten(pairs)), hn::ShiftRight<16>(pairs)),
                             all(0x0000ffff0000ffff));
  return hn::Add(hn::Mul(to_real(hn::And(fours, all(0xffff))), hn::Set(Reals(), 1e4)),
                 to_real(hn::ShiftRight<32>(fours)));
}

// Ten to the power of the number of decimals. `point` has a 1 in the decimal point's byte, and each
// mask tests one binary digit of that number.
HWY_INLINE Real divisor(Word point) {
  const auto factor = [&](std::uint64_t bytes, double power) HWY_ATTR {
    return hn::IfThenElse(is_zero(hn::And(point, all(bytes))), hn::Set(Reals(), 1),
                          hn::Set(Reals(), power));
  };
  return hn::Mul(hn::Mul(factor(0x0001000100010001, 1e1), factor(0x0000010100000101, 1e2)),
                 factor(0x0000000001010101, 1e4));
}

// Turns characters into digit values and right-aligns them: the last goes in the highest byte, with
// zeros in front. Text that is empty or over 8 bytes becomes all 0xff, which is not a digit.
HWY_INLINE Word aligned_digits(Word text, Word size) {
  const Word missing = hn::Sub(all(8), size);
  const Word digits =
      hn::Shl(hn::Xor(text, each_byte('0')), hn::ShiftLeft<3>(hn::And(missing, all(7))));
  return hn::IfThenElse(hn::Eq(hn::ShiftRight<3>(missing), all(0)), digits, each_byte(0xff));
}

bool read_words(const std::uint64_t* words, const std::uint64_t* sizes, std::size_t rows,
                bool with_point, double* values) {
  const Word no_point_here = all(with_point ? 0xff00000000000000 : ~std::uint64_t{0});
  auto failed = hn::FirstN(Reals(), 0);
  for (std::size_t first = 0; first < rows; first += hn::Lanes(Words())) {
    const Word word =
        aligned_digits(hn::LoadU(Words(), words + first), hn::LoadU(Words(), sizes + first));
    // Marks every byte that is not a digit. `is_number` checks that the only one is a point.
    const Word point =
        hn::ShiftRight<7>(hn::And(hn::Or(hn::Add(word, each_byte(0x76)), word), each_byte(0x80)));
    if (hn::AllTrue(Words(), hn::Eq(point, all(0)))) {
      hn::StoreU(whole_number(word), Reals(), values + first);
      continue;
    }
    const Word before = hn::Sub(point, all(1));
    const Word point_byte = hn::Sub(hn::ShiftLeft<8>(point), point);
    const auto is_number =
        is_zero(hn::Or(hn::And(point, hn::Or(before, no_point_here)),
                       hn::And(point_byte, hn::Xor(word, each_byte('.' ^ '0')))));
    const Word without_point = hn::Or(hn::AndNot(hn::Or(before, point_byte), word),
                                      hn::ShiftLeft<8>(hn::And(word, before)));
    const Word digits = hn::IfThenElse(hn::Eq(point, all(0)), word, without_point);
    hn::StoreU(hn::IfThenElse(is_number, hn::Div(whole_number(digits), divisor(point)),
                              hn::Set(Reals(), NAN)),
               Reals(), values + first);
    failed = hn::Or(failed, hn::AndNot(is_number, hn::FirstN(Reals(), rows - first)));
  }
  return hn::AllFalse(Reals(), failed);
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

HWY_EXPORT(read_words);

bool ShortNumbers::read(std::size_t rows, bool with_point, double* values) const {
  assert(rows <= kCapacity);
  return HWY_DYNAMIC_DISPATCH(read_words)(words_.data(), sizes_.data(), rows, with_point, values);
}

}  // namespace subsum::detail
#endif
