#pragma once

#include <array>
#include <string>
#include <vector>

#include "diff/facets.h"

namespace subsum::detail::sql {

/// The rows, split into segments by one facet or by the facets of two columns.
struct Split {
  /// It borrows the facets.
  explicit Split(std::vector<const Facet*> own_facets);

  /// Joins the segments that are too thin ever to stand out into one, which has no filter. Most
  /// pairs are such, and the search is then faster.
  void join_thin_segments(const Sides& sides);

  [[nodiscard]] std::size_t size() const { return firsts_.size(); }

  [[nodiscard]] bool is_one_prefix() const { return facets.size() == 1 && facets[0]->is_prefix; }

  /// The segment that an entry is in, if its view has the columns.
  [[nodiscard]] std::uint32_t segment_of(std::size_t side, std::uint32_t entry) const {
    return segments_[side * entries_before_ + entry];
  }

  /// The SQL that selects a segment. Empty if there is none.
  [[nodiscard]] std::string filter(std::uint32_t segment) const;

  std::vector<const Facet*> facets;
  std::array<KeyDependence, 2> dependences;  ///< On each side.

  /// Its share of the chance that sampling alone lists a segment. Those of all splits add up to 1.
  double error_share = 0;

 private:
  static constexpr std::uint32_t kNoEntry = UINT32_MAX;

  std::size_t entries_before_;
  std::vector<std::uint32_t> segments_;  // For the entries before, and then for those after.
  std::vector<std::uint32_t> firsts_;
};

/// One for each facet, and then one for each pair. It adds a note if those are too many to search.
std::vector<Split> splits_of(const Sides& sides, std::span<const Facet> facets,
                             std::vector<std::string>& notes);

struct Segment {
  const Split* split;
  std::uint32_t number;
};

}  // namespace subsum::detail::sql
