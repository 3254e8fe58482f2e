#include "sketch/margins/coarse_column.h"

#include <algorithm>

#include "sketch/keys/key_packer.h"

namespace subsum::detail {
namespace {

// True for two times that differ only in the seconds of 2024-03-10T08:30:15.25Z.
bool is_same_minute(const KeyRef& left, const KeyRef& right) {
  constexpr std::size_t kSeconds = 17;
  if (!left.is_long() || left.tail != right.tail || left.long_size() < kSeconds + 2) return false;
  const char* const ours = left.long_text();
  const char* const theirs = right.long_text();
  if (std::memcmp(ours, theirs, kSeconds) != 0 || ours[13] != ':' || ours[16] != ':' ||
      std::max(ours[kSeconds], theirs[kSeconds]) > '5')
    return false;
  std::size_t at = kSeconds;
  while (at < left.long_size() &&
         ((is_digit(ours[at]) && is_digit(theirs[at])) || (ours[at] == '.' && theirs[at] == '.')))
    ++at;
  return std::equal(ours + at, ours + left.long_size(), theirs + at);
}

}  // namespace

std::uint32_t CoarseColumn::find_or_add(const PackedKey& value) {
  if (const auto found = index_.find(known_, value)) return *found;
  known_.push_back(value);
  index_.add_last(known_, 0);
  if (value.ref.kind() == KeyRef::kInteger || value.ref.kind() == KeyRef::kNull) {
    starts_.push_back(value);
  } else {
    const std::string start = coarsener_(text_of(value.ref));
    starts_.push_back(KeyPacker().pack(std::array{Value(start)}));
  }
  return static_cast<std::uint32_t>(known_.size() - 1);
}

ColumnRefs CoarseColumn::code(const ColumnRefs& column, std::size_t count) {
  constexpr std::size_t kMostKnown = 1 << 14;
  if (known_.size() > kMostKnown) {
    known_ = starts_ = {};
    index_.rebuild(known_, 0);
  }
  // Neighbouring rows often have the same time, or nearly. A reader then spells it only once.
  runs_.clear();
  for (std::size_t row = 0; row < count;) {
    const KeyRef& ref = column.refs[row];
    const bool is_as_before =
        row > 0 && (same_key(column.refs[row - 1], ref) ||
                    (is_same_minute(column.refs[row - 1], ref) &&
                     !starts_.holds(runs_.back().place, known_[runs_.back().place].ref)));
    if (!is_as_before) runs_.push_back({find_or_add({ref, column.words[row]})});
    while (row < count && column.refs[row].head == ref.head && column.refs[row].tail == ref.tail)
      ++row;
    runs_.back().end = row;
  }
  refs_.resize(count);
  words_.resize(count);
  ColumnRefs coarse{words_.data(), refs_.data(), refs_.data()};
  for (std::size_t row = 0; const auto& [place, end] : runs_) {
    const auto [ref, word] = starts_[place];
    std::fill(refs_.data() + row, refs_.data() + end, ref);
    std::fill(words_.data() + row, words_.data() + end, word);
    coarse.long_bytes += ref.is_long() ? (end - row) * ref.long_size() : 0;
    row = end;
  }
  return coarse;
}

}  // namespace subsum::detail
