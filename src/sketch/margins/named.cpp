#include "sketch/margins/named.h"

#include <algorithm>

#include "sketch/margins/lists.h"

namespace subsum::detail {

bool add_named(const Contents& contents, std::span<Projector> sources, const MarginShape& shape,
               std::size_t room, Random& random, std::vector<Margin>& chosen) {
  const auto is_chosen = [&](const MarginShape& own) {
    return std::ranges::any_of(chosen, [&](const Margin& margin) {
      return margin.is_named && margin.is_whole() && margin.shape == own;
    });
  };
  Projector* const source = covering(sources, shape);
  if (source != nullptr && source->count(shape, room) <= room) {
    if (!is_chosen(shape)) chosen.push_back({shape, source->project(shape), true});
    return true;
  }
  std::optional<Margin> cells;
  if (const auto listed = source != nullptr ? column_to_list(*source, shape) : std::nullopt) {
    cells = {shape, source->project(shape), true, *listed};
  } else if (const Margin* const sampled = sampled_margin(contents, shape, true)) {
    cells = projected(contents, *sampled, shape);
  }
  std::optional<SizedShape> best;
  const auto rank = [](const SizedShape& part) {
    return std::pair(part.shape.columns.size(), part.cells);
  };
  for (Projector& own : sources) {
    auto part = whole_part(own, shape.shared_with(own.shape()), cells ? room / 2 : room);
    if (part && (!best || rank(*part) > rank(*best))) best = std::move(part);
  }
  if (best && !is_chosen(best->shape)) chosen.push_back(whole_margin(*best, true));
  if (cells) {
    chosen.push_back(as_list(contents, std::move(*cells), room - (best ? best->cells : 0),
                             Room::kCells, random));
  }
  return cells || (best && best->shape.columns == shape.columns);
}

}  // namespace subsum::detail
