#include "diff/splits.h"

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
      ColumnSet& columns = dependences[side].columns;
      ColumnSet& fixed = dependences[side].fixed;
      columns.push_back(facet->columns[side]);
      if (!facet->is_prefix) fixed.push_back(facet->columns[side]);
      std::ranges::sort(columns);
      std::ranges::sort(fixed);
    }
  }
  segments_ = std::move(segments.ids);
  firsts_ = std::move(segments.firsts);
}

// Up to three bins that were each a long shot are within two standard errors of nothing.
void Split::join_thin_segments(const Sides& sides) {
  constexpr std::uint32_t kEnough = 4;
  std::vector<std::uint32_t> support(size());
  for (const std::size_t side : {0U, 1U}) {
    const std::vector<double>& amounts = sides[side]->amounts;
    for (std::uint32_t entry = 0; entry < amounts.size(); ++entry) {
      const bool is_long_shot =
          4 * sides[side]->variances[entry] > 3 * amounts[entry] * amounts[entry];
      support[segment_of(side, entry)] += is_long_shot ? 1 : kEnough;
    }
  }
  std::vector<std::uint32_t> numbers(size());
  std::vector<std::uint32_t> firsts{kNoEntry};
  for (std::size_t segment = 0; segment < size(); ++segment) {
    if (support[segment] < kEnough) continue;
    numbers[segment] = static_cast<std::uint32_t>(firsts.size());
    firsts.push_back(firsts_[segment]);
  }
  for (std::uint32_t& segment : segments_) segment = numbers[segment];
  firsts_ = std::move(firsts);
}

std::string Split::filter(std::uint32_t segment) const {
  if (firsts_[segment] == kNoEntry) return "";
  const std::size_t side = firsts_[segment] < entries_before_ ? 0 : 1;
  const auto tests = each(facets, [&](const Facet* facet) {
    return facet->filters[facet->parts[side][firsts_[segment] - side * entries_before_]];
  });
  return std::ranges::count(tests, "") > 0 ? "" : fmt::format("{}", fmt::join(tests, " AND "));
}

std::vector<Split> splits_of(const Sides& sides, std::span<const Facet> facets,
                             std::vector<std::string>& notes) {
  if (facets.empty()) return {};
  Budget& budget = sides[0]->session.budget;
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
        splits.emplace_back(std::vector{&facets[first], &facets[second]}).join_thin_segments(sides);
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
