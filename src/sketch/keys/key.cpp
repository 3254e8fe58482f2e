#include "sketch/keys/key.h"

#include <xxhash.h>

#include <cassert>
#include <functional>

namespace subsum::detail {
namespace {

template <typename T>
void keep_elements(std::vector<T>& elements, std::span<const std::uint32_t> kept) {
  for (std::size_t to = 0; to < kept.size(); ++to) elements[to] = elements[kept[to]];
  elements.resize(kept.size());
}

}  // namespace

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
