#include "sketch/keys/key.h"

#include <xxhash.h>

#include <cassert>
#include <functional>

#include "base/distinct.h"

namespace subsum::detail {
namespace {

template <typename T>
void keep_elements(std::vector<T>& elements, std::span<const std::uint32_t> kept) {
  for (std::size_t to = 0; to < kept.size(); ++to) elements[to] = elements[kept[to]];
  elements.resize(kept.size());
}

}  // namespace

void KeyList::append(const KeyList& others) {
  words_.reserve(size() + others.size());
  if (!only_integers() || !others.only_integers()) key_refs_.reserve(size() + others.size());
  arena_.reserve(arena_.size() + others.arena_.size());
  for (std::size_t index = 0; index < others.size(); ++index) push_back(others[index]);
}

KeyList KeyList::only(std::span<const std::uint32_t> positions) const {
  KeyList chosen;
  chosen.words_.reserve(positions.size());
  if (!only_integers()) chosen.key_refs_.reserve(positions.size());
  if (has_long_text()) chosen.arena_.reserve((arena_.size() / size() + 1) * positions.size());
  for (std::size_t at = 0; at < positions.size(); ++at) {
    if (at + 2 * kAhead < positions.size() && !only_integers()) {
      __builtin_prefetch(&words_[positions[at + 2 * kAhead]]);
      __builtin_prefetch(&key_refs_[positions[at + 2 * kAhead]]);
      prefetch_long_text(key_refs_[positions[at + kAhead]]);
    }
    chosen.push_back((*this)[positions[at]]);
  }
  return chosen;
}

void KeyList::keep(std::span<const std::uint32_t> kept) {
  assert(std::ranges::adjacent_find(kept, std::greater_equal()) == kept.end());
  assert(kept.empty() || kept.back() < size());
  if (!only_integers()) keep_elements(key_refs_, kept);
  keep_elements(words_, kept);
  if (std::ranges::all_of(key_refs_, [](KeyRef ref) { return ref.kind() == KeyRef::kInteger; }))
    key_refs_.clear();
  if (arena_.empty()) return;
  std::size_t used = 0;
  for (KeyRef& ref : key_refs_) {
    if (!ref.is_long()) continue;
    std::memmove(arena_.data() + used, arena_.data() + ref.head, ref.long_size());
    ref.head = used;
    used += ref.long_size();
  }
  arena_.resize(used);
}

std::uint64_t KeyList::digest() const {
  const auto fixed =
      only_integers() ? std::as_bytes(std::span(words_)) : std::as_bytes(std::span(key_refs_));
  return XXH3_64bits(fixed.data(), fixed.size()) + XXH3_64bits(arena_.data(), arena_.size());
}

std::uint64_t KeyList::digest(std::size_t index) const {
  const KeyRef ref = (*this)[index].ref;
  return ref.is_long() ? XXH3_64bits(ref.long_text(), ref.long_size())
                       : XXH3_64bits(&ref, sizeof ref);
}

}  // namespace subsum::detail
