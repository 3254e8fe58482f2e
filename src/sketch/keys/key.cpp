#include "sketch/keys/key.h"

#include <xxhash.h>

namespace subsum::detail {
namespace {

template <typename T>
void keep_elements(std::vector<T>& elements, std::span<const std::uint32_t> kept) {
  for (std::size_t to = 0; to < kept.size(); ++to) elements[to] = elements[kept[to]];
  elements.resize(kept.size());
}

}  // namespace

void KeyList::keep(std::span<const std::uint32_t> kept) {
  if (!only_integers()) keep_elements(cells_, kept);
  keep_elements(words_, kept);
  if (std::ranges::all_of(cells_, [](KeyCell cell) { return cell.kind() == KeyCell::kInteger; }))
    cells_.clear();
  if (arena_.empty()) return;
  std::size_t used = 0;
  for (KeyCell& cell : cells_) {
    if (!cell.is_long()) continue;
    std::memmove(arena_.data() + used, arena_.data() + cell.head, cell.long_size());
    cell.head = used;
    used += cell.long_size();
  }
  arena_.resize(used);
}

std::uint64_t KeyList::digest() const {
  const auto fixed =
      only_integers() ? std::as_bytes(std::span(words_)) : std::as_bytes(std::span(cells_));
  return XXH3_64bits(fixed.data(), fixed.size()) + XXH3_64bits(arena_.data(), arena_.size());
}

}  // namespace subsum::detail
