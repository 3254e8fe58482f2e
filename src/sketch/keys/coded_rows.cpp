// Compiled once for each instruction set and chosen at run time.
//
// Most of the cost of copying short text is mispredicted branches on its length. A masked load has
// no such branch, so it is used wherever it cannot fault on the bytes past the text.

#include "sketch/keys/coded_rows.h"

#include <cassert>

#include "sketch/keys/key_parts.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sketch/keys/coded_rows.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Sets the ref of short text. Returns false, having written nothing, if the instruction set cannot
// safely load it.
HWY_INLINE bool load_short([[maybe_unused]] KeyRef& ref, [[maybe_unused]] std::string_view text) {
#if HWY_TARGET == HWY_AVX2 && !HWY_IS_ASAN && !HWY_IS_MSAN && !HWY_IS_TSAN && \
    !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
  // Without masks, it reads past the text. That cannot fault within one page, but a sanitizer
  // would report it. Highway knows only of Clang's sanitizers.
  constexpr std::uintptr_t kPage = 4096;
  if (HWY_UNLIKELY(text.empty() ||
                   std::bit_cast<std::uintptr_t>(text.data()) % kPage > kPage - sizeof ref))
    return false;
  const hn::FixedTag<std::uint8_t, sizeof ref> lanes;
  hn::StoreU(hn::And(hn::LoadU(lanes, reinterpret_cast<const std::uint8_t*>(text.data())),
                     hn::LoadU(lanes, mask_of_first(text.size()))),
             lanes, reinterpret_cast<std::uint8_t*>(&ref));
  reinterpret_cast<char*>(&ref)[KeyRef::kLongestShort] = static_cast<char>(text.size());
  return true;
#elif HWY_MEM_OPS_MIGHT_FAULT || HWY_HAVE_SCALABLE || HWY_TARGET == HWY_SCALAR
  return false;
#else
  const hn::FixedTag<std::uint8_t, sizeof ref> lanes;
  hn::StoreU(hn::MaskedLoad(hn::FirstN(lanes, text.size()), lanes,
                            reinterpret_cast<const std::uint8_t*>(text.data())),
             lanes, reinterpret_cast<std::uint8_t*>(&ref));
  reinterpret_cast<char*>(&ref)[KeyRef::kLongestShort] = static_cast<char>(text.size());
  return true;
#endif
}

// Tuned prefetch distances. Texts lie in row order in memory, unless they are a dictionary's.
constexpr std::uintptr_t kBytesAhead = 2048;
constexpr std::size_t kRowsAhead = 24;

struct LongTexts {
  std::size_t count = 0;
  std::size_t bytes = 0;
};

// Leaves integers as text.
template <bool kHasNulls>
LongTexts load_texts(std::span<const std::string_view> texts, const std::uint8_t* nulls,
                     KeyRef* HWY_RESTRICT refs) {
  const auto address_of = [&](std::size_t row) {
    return std::bit_cast<std::uintptr_t>(texts[std::min(row, texts.size() - 1)].data());
  };
  LongTexts long_texts;
  const auto load = [&](std::size_t row) HWY_ATTR {
    const std::string_view text = texts[row];
    if (kHasNulls && nulls[row] != 0) {
      refs[row] = kNullRef;
    } else if (text.size() > KeyRef::kLongestShort) {
      set_text(refs[row], text);
      long_texts.bytes += text.size();
      ++long_texts.count;
    } else if (!load_short(refs[row], text)) {
      set_text(refs[row], text);
    }
  };
  const bool is_in_order = address_of(kRowsAhead) - address_of(0) < 256 * kRowsAhead;
  std::size_t row = 0;
  for (; row + kRowsAhead + 4 <= texts.size() && !is_in_order; row += 4) {
    HWY_UNROLL(4)
    for (std::size_t step = 0; step < 4; ++step) {
      __builtin_prefetch(texts[row + step + kRowsAhead].data());
      load(row + step);
    }
  }
  for (; row + 4 <= texts.size(); row += 4) {
    // The caller's next block usually follows this one in memory.
    __builtin_prefetch(
        std::bit_cast<const void*>(std::bit_cast<std::uintptr_t>(&texts[row]) + kBytesAhead));
    if (texts[row].size() <= KeyRef::kLongestShort)
      __builtin_prefetch(std::bit_cast<const void*>(address_of(row) + kBytesAhead));
    HWY_UNROLL(4)
    for (std::size_t step = 0; step < 4; ++step) load(row + step);
  }
  for (; row < texts.size(); ++row) load(row);
  return long_texts;
}

// Each byte is a digit's value, and the lowest byte is the first digit.
HWY_INLINE std::uint64_t eight_digits(std::uint64_t word) {
  word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
  word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
  return (word * 10'000 + (word >> 32)) & 0xffffffff;
}

// Copies the refs. A text that spells an integer gets that integer's ref and word. Returns how many
// did. The first eight bytes settle most texts, without a branch on any one of them.
std::size_t read_integers(std::span<const KeyRef> given, KeyRef* HWY_RESTRICT refs,
                          std::uint64_t* HWY_RESTRICT words) {
  constexpr std::uint64_t kEachByte = 0x0101'0101'0101'0101;
  std::size_t integers = 0;
  for (std::size_t row = 0; row < given.size(); ++row) {
    const KeyRef& ref = given[row];
    refs[row] = ref;
    if (HWY_UNLIKELY(ref.tail == 0 || ref.kind() == KeyRef::kNull)) continue;
    const std::string_view text = text_of(ref);
    const std::uint64_t start = word_at(text.data());
    const std::uint64_t digits = (start ^ '0' * kEachByte)
                                 << (64 - 8 * std::min<std::size_t>(text.size(), 8));
    if ((((digits + 0x76 * kEachByte) | digits) & 0x80 * kEachByte) != 0) {
      if (HWY_LIKELY(text.front() != '-')) continue;
    } else if (text.size() <= 8 && text.front() >= (text.size() == 1 ? '0' : '1')) {
      words[row] = eight_digits(digits);
      refs[row] = PackedKey::integer(words[row]).ref;
      ++integers;
      continue;
    }
    if (!set_if_integer(refs[row], text)) continue;
    words[row] = refs[row].head;
    ++integers;
  }
  return integers;
}

// These two do what `KeyHash` does, for the refs that are not long and for those that are. They
// return false if none of those is text that starts as a number does.

bool hash_short(std::span<const KeyRef> refs, const KeyHash& hash,
                std::uint64_t* HWY_RESTRICT words) {
  bool has_number = false;
  std::size_t row = 0;
#if HWY_TARGET != HWY_SCALAR
  const hn::ScalableTag<std::uint64_t> lanes;
  const hn::Repartition<std::uint32_t, decltype(lanes)> narrow;
  const hn::RebindToSigned<decltype(lanes)> with_sign;
  const auto halves = [&](auto word) HWY_ATTR {
    return hn::MulEven(hn::BitCast(narrow, word), hn::BitCast(narrow, hn::ShiftRight<32>(word)));
  };
  const auto head_secret = hn::Set(lanes, hash.head_secret());
  const auto tail_secret = hn::Set(lanes, hash.tail_secret());
  auto numbers = hn::FirstN(with_sign, 0);
  for (; row + hn::Lanes(lanes) <= refs.size(); row += hn::Lanes(lanes)) {
    auto heads = hn::Zero(lanes);
    auto tails = heads;
    hn::LoadInterleaved2(lanes, &refs[row].head, heads, tails);
    const auto sum =
        hn::Add(halves(hn::Xor(heads, head_secret)), halves(hn::Xor(tails, tail_secret)));
    const auto is_integer = hn::Eq(tails, hn::Set(lanes, KeyRef::tail_of(KeyRef::kInteger)));
    hn::StoreU(hn::Add(heads, hn::IfThenZeroElse(is_integer, sum)), lanes, words + row);
    const auto start = hn::BitCast(with_sign, hn::And(heads, hn::Set(lanes, 0xff)));
    const auto is_digit = hn::Lt(hn::Xor(start, hn::Set(with_sign, '0')), hn::Set(with_sign, 10));
    const auto is_text = hn::Lt(hn::BitCast(with_sign, tails),
                                hn::Set(with_sign, KeyRef::tail_of(KeyRef::kInteger)));
    numbers =
        hn::Or(numbers, hn::And(is_text, hn::Or(is_digit, hn::Eq(start, hn::Set(with_sign, '-')))));
  }
  has_number = !hn::AllFalse(with_sign, numbers);
#endif
  for (; row < refs.size(); ++row) {
    words[row] = hash.of_short(refs[row]);
    has_number |= refs[row].kind() < KeyRef::kInteger && starts_as_number(text_of(refs[row]));
  }
  return has_number;
}

bool hash_long(std::span<const KeyRef> refs, const KeyHash& hash,
               std::uint64_t* HWY_RESTRICT words) {
  bool has_number = false;
  for (std::size_t row = 0; row < refs.size(); ++row) {
    if (!refs[row].is_long()) continue;
    __builtin_prefetch(std::bit_cast<const void*>(refs[row].head + kBytesAhead));
    words[row] = hash.of_long(refs[row]);
    has_number |= starts_as_number(text_of(refs[row]));
  }
  return has_number;
}

ColumnRefs code_column(const KeyColumn& values, std::size_t first, std::size_t count,
                       const KeyHash& hash, KeyRef* given, KeyRef* refs, std::uint64_t* words) {
  LongTexts long_texts;
  const std::uint8_t* const nulls = values.nulls.empty() ? nullptr : &values.nulls[first];
  if (const auto* integers = std::get_if<std::span<const std::int64_t>>(&values.values)) {
    const auto* const numbers = reinterpret_cast<const std::uint64_t*>(integers->data() + first);
    for (std::size_t row = 0; row < count; ++row) given[row] = PackedKey::integer(numbers[row]).ref;
    if (nulls == nullptr) return {numbers, given, given, 0, true};
    for (std::size_t row = 0; row < count; ++row) {
      if (nulls[row] != 0) given[row] = kNullRef;
    }
  } else {
    const auto load = nulls != nullptr ? load_texts<true> : load_texts<false>;
    long_texts = load(std::get<1>(values.values).subspan(first, count), nulls, given);
  }
  ColumnRefs column{words, given, given, long_texts.bytes};
  bool has_number = long_texts.count < count && hash_short({given, count}, hash, words);
  if (long_texts.count > 0) has_number |= hash_long({given, count}, hash, words);
  if (has_number) {
    const std::size_t integers = read_integers({given, count}, refs, words);
    column.refs = refs;
    column.has_only_integers = integers == count;
    column.may_have_point = integers < count;
  }
  return column;
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

namespace {

ColumnRefs look_up(const ColumnRefs& entries, std::span<const std::uint32_t> ids, KeyRef* given,
                   KeyRef* refs, std::uint64_t* words) {
  ColumnRefs column = entries;
  column.words = words;
  column.refs = column.given = given;
  column.long_bytes = 0;
  for (std::size_t row = 0; row < ids.size(); ++row) {
    words[row] = entries.words[ids[row]];
    given[row] = entries.given[ids[row]];
  }
  for (std::size_t row = 0; entries.long_bytes > 0 && row < ids.size(); ++row)
    column.long_bytes += given[row].is_long() ? given[row].long_size() : 0;
  if (entries.refs == entries.given) return column;
  for (std::size_t row = 0; row < ids.size(); ++row) refs[row] = entries.refs[ids[row]];
  column.refs = refs;
  return column;
}

}  // namespace

HWY_EXPORT(code_column);

void CodedRows::make_room(std::size_t width, std::size_t count) {
  columns_.resize(width);
  if (words_.size() >= width * count) return;
  words_.resize(width * count);
  refs_.resize(width * count);
  given_.resize(width * count);
}

std::span<const ColumnRefs> CodedRows::code(std::span<const KeyColumn> columns, std::size_t first,
                                            std::size_t count, const DictionaryColumns& by_ids) {
  assert(!columns.empty() && count > 0);
  make_room(columns.size(), count);
  for (std::size_t column = 0; column < columns.size(); ++column) {
    const std::size_t at = column * count;
    const auto found = by_ids.find(column);
    columns_[column] =
        found != by_ids.end()
            ? look_up(found->second.entries, std::span(found->second.ids).subspan(first, count),
                      &given_[at], &refs_[at], &words_[at])
            : HWY_DYNAMIC_DISPATCH(code_column)(columns[column], first, count, hash_, &given_[at],
                                                &refs_[at], &words_[at]);
  }
  return columns_;
}

std::span<const ColumnRefs> CodedRows::code(const PackedKey& key, std::size_t width) {
  make_room(width, 1);
  for_each_ref(key.ref, width, [&](std::size_t column, const KeyRef& ref) {
    refs_[column] = ref;
    words_[column] = hash_(ref);
    columns_[column] = {&words_[column], &refs_[column], &refs_[column],
                        ref.is_long() ? ref.long_size() : 0};
  });
  return columns_;
}

}  // namespace subsum::detail
#endif
