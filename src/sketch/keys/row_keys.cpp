// The loop that hashes is compiled once for each instruction set and chosen at run time.

#include "sketch/keys/row_keys.h"

#include "base/distinct.h"
#include "sketch/keys/bin_index.h"
#include "sketch/keys/key_parts.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sketch/keys/row_keys.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Does what `KeyHash::then` does, for all the columns.
void hash_rows(std::span<const ColumnRefs> columns, const KeyHash& hash, std::size_t count,
               std::uint64_t* HWY_RESTRICT words) {
  std::size_t row = 0;
#if HWY_TARGET != HWY_SCALAR
  const hn::ScalableTag<std::uint64_t> lanes;
  const hn::Repartition<std::uint32_t, decltype(lanes)> narrow;
  const auto secret = hn::Set(lanes, hash.columns_secret());
  for (; row + hn::Lanes(lanes) <= count; row += hn::Lanes(lanes)) {
    auto word = hn::Zero(lanes);
    for (const ColumnRefs& column : columns) {
      word = hn::Add(word, hn::LoadU(lanes, column.words + row));
      const auto hidden = hn::Xor(word, secret);
      word = hn::Add(word, hn::MulEven(hn::BitCast(narrow, hidden),
                                       hn::BitCast(narrow, hn::ShiftRight<32>(hidden))));
    }
    hn::StoreU(word, lanes, words + row);
  }
#endif
  for (; row < count; ++row) {
    words[row] = 0;
    for (const ColumnRefs& column : columns) words[row] = hash.then(words[row], column.words[row]);
  }
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {
namespace {

// Enough for a value's header and an integer's digits, or for a whole ref.
constexpr std::size_t kRoomForValue = 24;

// The text of a number under 10,000, padded with zeros. It is split into two halves, and then each
// of those, by multiplying with a reciprocal.
std::uint32_t four_digits(std::uint32_t number) {
  const std::uint32_t hundreds = number * 10'486 >> 20;
  const std::uint32_t pairs = hundreds | (number - 100 * hundreds) << 16;
  const std::uint32_t tens = pairs * 103 >> 10 & 0x000f'000f;
  return tens | (pairs - 10 * tens) << 8;
}

// Does what `put_value` does. Short text and numbers of up to eight digits take no branch on their
// length.
[[gnu::always_inline]] inline char* put_ref(char* out, const KeyRef& ref) {
  if (const std::size_t size = ref.kind(); size <= KeyRef::kLongestShort) [[likely]] {
    *out = static_cast<char>(size + 1);
    std::memcpy(out + 1, &ref, sizeof ref);
    return out + 1 + size;
  }
  if (ref.is_long()) return put_value(out, text_of(ref));
  if (ref.kind() == KeyRef::kNull) return put_null(out);
  if (ref.head >= 100'000'000) return put_value(out, static_cast<std::int64_t>(ref.head));
  const auto number = static_cast<std::uint32_t>(ref.head);
  const std::uint64_t digits =
      four_digits(number / 10'000) | std::uint64_t{four_digits(number % 10'000)} << 32;
  const int zeros = std::countr_zero(digits | std::uint64_t{1} << 56) / 8;
  const std::uint64_t text = (digits | 0x3030'3030'3030'3030) >> 8 * zeros;
  *out = static_cast<char>(9 - zeros);
  std::memcpy(out + 1, &text, sizeof text);
  return out + 9 - zeros;
}

// Leaves every ref in the long form, even if its text is short. `kWidth` is the number of columns
// if it is small, so that the loop over them unrolls, and otherwise 0.
template <std::size_t kWidth>
void join_rows(std::span<const ColumnRefs> columns, std::span<const std::uint32_t> rows,
               KeyRef* refs, char* out) {
  // A local copy can stay in registers, because stores through `out` cannot change it.
  std::array<const KeyRef*, kWidth> given;
  std::ranges::transform(columns.first(kWidth), given.begin(), &ColumnRefs::given);
  for (const std::uint32_t row : rows) {
    const char* const begin = out;
#pragma GCC unroll 4
    for (const KeyRef* const column : given) out = put_ref(out, column[row]);
    for (const ColumnRefs& column : columns.first(kWidth == 0 ? columns.size() : 0))
      out = put_ref(out, column.given[row]);
    refs[row] = {std::bit_cast<std::uintptr_t>(begin),
                 KeyRef::tail_of(KeyRef::kLong) + static_cast<std::size_t>(out - begin)};
  }
}

// Copies the text into the ref if it fits. At least a ref's size must follow its start.
[[gnu::always_inline]] inline void shorten(KeyRef& ref) {
  const std::size_t size = ref.long_size();
  if (size > KeyRef::kLongestShort) return;
  const char* const text = ref.long_text();
  const auto* const mask = reinterpret_cast<const char*>(mask_of_first(size));
  ref = {word_at(text) & word_at(mask),
         (word_at(text + 8) & word_at(mask + 8)) | KeyRef::tail_of(size)};
}

}  // namespace

HWY_EXPORT(hash_rows);

void RowKeys::set(std::span<const ColumnRefs> columns, std::size_t count) {
  columns_.assign(columns.begin(), columns.end());
  words_ = {columns_.front().words, count};
  if (columns_.size() == 1) return;
  if (own_words_.size() < count) {
    own_words_.resize(count);
    refs_.resize(count);
  }
  is_joined_ = false;
  words_ = {own_words_.data(), count};
  HWY_DYNAMIC_DISPATCH(hash_rows)(columns_, hash_, count, own_words_.data());
  long_bytes_ = 0;
  for (const ColumnRefs& column : columns_) long_bytes_ += column.long_bytes;
}

const KeyRef* RowKeys::refs_of(std::span<const std::uint32_t> rows) {
  if (columns_.size() == 1) return columns_.front().refs;
  if (is_joined_) return refs_.data();
  const std::size_t room = rows.size() * columns_.size() * kRoomForValue + long_bytes_;
  if (text_.size() < room) text_.resize(room);
  constexpr std::array kJoiners{join_rows<0>, join_rows<0>, join_rows<2>, join_rows<3>,
                                join_rows<4>};
  kJoiners[columns_.size() < kJoiners.size() ? columns_.size() : 0](columns_, rows, refs_.data(),
                                                                    text_.data());
  // This is a separate pass, because reading the text right after writing it would stall.
  for (const std::uint32_t row : rows) shorten(refs_[row]);
  return refs_.data();
}

void RowKeys::join_all() {
  if (columns_.size() == 1) return;
  static const auto all_rows = numbers_from<std::uint32_t>(0, kBlockRows);
  refs_of(std::span(all_rows).first(words_.size()));
  is_joined_ = true;
}

PackedKey RowKeys::joined(std::size_t row) {
  return {refs_of(std::array{static_cast<std::uint32_t>(row)})[row], words_[row]};
}

}  // namespace subsum::detail
#endif
