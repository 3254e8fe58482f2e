#include "sketch/merge/losses.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "sketch/margins/choice.h"

namespace subsum::detail {
namespace {

std::vector<MarginShape> whole_shapes(const Contents& contents) {
  std::vector<MarginShape> shapes;
  for (const Margin& margin : contents.margins) {
    if (margin.is_whole()) shapes.push_back(margin.shape);
  }
  return shapes;
}

// One that is finer than its key has become is left out.
std::vector<MarginShape> shapes_named(std::span<const std::string> names, const Outline& sketch) {
  std::vector<MarginShape> shapes;
  for (const std::string& name : names) {
    try {
      shapes.push_back(shape_named(sketch, name));
    } catch (const UsageError&) {
      continue;
    }
  }
  return shapes;
}

// The finest of the shape's columns that any of the others has.
std::optional<MarginShape> finest_in(std::span<const MarginShape> others,
                                     const MarginShape& shape) {
  std::optional<MarginShape> finest;
  for (const MarginShape& other : others) {
    if (!std::ranges::includes(other.columns, shape.columns)) continue;
    const MarginShape shared = shape.shared_with(other);
    if (shared.columns == shape.columns && (!finest || shared.covers(*finest))) finest = shared;
  }
  return finest;
}

}  // namespace

WholeMargins whole_in_both(const WholeMargins& earlier, const Contents& part) {
  if (part.exact()) return earlier;
  const std::vector<MarginShape> own = whole_shapes(part);
  std::set<std::string> names;
  for (const MarginShape& shape : earlier ? shapes_named(*earlier, part) : own) {
    if (const auto shared = finest_in(own, shape)) names.insert(name_of(*shared, part));
  }
  return std::vector(names.begin(), names.end());
}

std::vector<std::string> losses(const WholeMargins& in_parts, Contents merged) {
  if (merged.exact() && merged.bins.size() <= merged.bin_limit) return {};
  const std::vector<MarginShape> asked = merged.named_margins;
  choose_margins(merged, MarginRoom::stored(merged));
  const std::vector<MarginShape> kept = whole_shapes(merged);
  std::vector<std::string> notes;
  if (!in_parts) {
    notes.push_back(fmt::format(
        "the sketches were exact, but have more than {} keys together; `info` lists what is still "
        "exact, and more --bins would keep all",
        merged.bin_limit));
  }
  std::vector<std::string> lost;
  for (const MarginShape& shape : in_parts ? shapes_named(*in_parts, merged) : asked) {
    const auto left = finest_in(kept, shape);
    if (left == shape) continue;
    std::string& name = lost.emplace_back(name_of(shape, merged));
    const auto list = std::ranges::find(merged.margins, shape, &Margin::shape);
    if (left) {
      name += fmt::format(" (it keeps {})", name_of(*left, merged));
    } else if (list != merged.margins.end()) {
      name +=
          fmt::format(" (it keeps the heaviest values of {})", merged.query_names()[list->listed]);
    }
  }
  if (!lost.empty()) {
    notes.push_back(fmt::format(
        "the merge has no room to stay exact by {}; give more --bins, or ask the sketches together",
        fmt::join(lost, ", ")));
  }
  for (const MarginShape& shape : asked) {
    if (std::ranges::count(merged.named_margins, shape) > 0) continue;
    notes.push_back(fmt::format("the merge loses --exact {}, which some of the sketches lack",
                                name_of(shape, merged)));
  }
  return notes;
}

}  // namespace subsum::detail
