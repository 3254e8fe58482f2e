#include "sql/diff/splits.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace subsum::detail::sql {

Split::Split(std::vector<const Facet*> own_facets)
    : facets(std::move(own_facets)), entries_before_(facets.front()->parts[0].size()) {
  const std::size_t entries = entries_before_ + facets.front()->parts[1].size();
  Numbering segments{std::vector<std::uint32_t>(entries), std::vector<std::uint32_t>(1)};
  for (const Facet* facet : facets) {
    std::vector<std::uint32_t> parts = facet->parts[0];
    parts.insert(parts.end(), facet->parts[1].begin(), facet->parts[1].end());
    segments = number_pairs(segments.ids, segments.firsts.size(), parts, facet->filters.size());
    for (const std::size_t side : {0U, 1U}) {
      auto& [columns, fixed] = dependences[side];
      columns.push_back(facet->columns[side]);
      if (facet->fixes_column[side]) fixed.push_back(facet->columns[side]);
      std::ranges::sort(columns);
      std::ranges::sort(fixed);
    }
  }
  segments_ = std::move(segments.ids);
  firsts_ = std::move(segments.firsts);
}

std::string Split::filter(std::uint32_t segment) const {
  const std::size_t side = firsts_[segment] < entries_before_ ? 0 : 1;
  const auto tests = each(facets, [&](const Facet* facet) {
    return facet->filters[facet->parts[side][firsts_[segment] - side * entries_before_]];
  });
  return std::ranges::count(tests, "") > 0 ? "" : fmt::format("{}", fmt::join(tests, " AND "));
}

std::vector<Split> splits_of(std::span<const Facet> facets, Budget& budget,
                             std::vector<std::string>& notes) {
  if (facets.empty()) return {};
  // Each pair holds a number for each entry, and every round of the search reads them all.
  constexpr double kMostNumbers = 16e6;
  constexpr std::size_t kLeastPaired = 12;
  const auto entries = static_cast<double>(facets[0].parts[0].size() + facets[0].parts[1].size());
  const auto affordable = static_cast<std::size_t>(std::sqrt(2 * kMostNumbers / (entries + 1000)));
  const std::size_t paired = std::min(facets.size(), std::max(kLeastPaired, affordable));
  if (paired < facets.size()) {
    notes.push_back(fmt::format(
        "pairs were searched among the first {} of {} columns and lengths of prefix; name the "
        "columns that matter",
        paired, facets.size()));
  }
  std::vector<Split> splits;
  for (const Facet& facet : facets) {
    budget.tick();
    splits.emplace_back(std::vector{&facet});
  }
  for (std::size_t first = 0; first < paired; ++first) {
    for (std::size_t second = first + 1; second < paired; ++second) {
      budget.tick();
      if (facets[first].columns != facets[second].columns)
        splits.emplace_back(std::vector{&facets[first], &facets[second]});
    }
  }
  // The single facets have half of the chance, however many pairs there are.
  const auto singles = static_cast<double>(facets.size());
  const auto pairs = static_cast<double>(splits.size()) - singles;
  for (Split& split : splits)
    split.error_share = (pairs == 0 ? 1 : 0.5) / (split.facets.size() == 1 ? singles : pairs);
  return splits;
}

}  // namespace subsum::detail::sql
