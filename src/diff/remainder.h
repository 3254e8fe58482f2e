#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "base/counting_sort.h"
#include "diff/splits.h"

namespace subsum::detail::sql {

/// The rows of one side that are in none of the segments listed so far.
///
/// A segment's total comes from the best view for its columns. If that view cannot tell which of
/// its rows are in a listed segment, the bins estimate those, and they are subtracted.
class Remainder {
 public:
  /// A quick look at one segment.
  struct Tally {
    double amount = 0;
    double variance = 0;  ///< Had its bins been drawn independently.
    double size = 0;      ///< The sum of its entries' magnitudes.
  };

  struct Listed {
    Segment segment;
    bool may_stay = false;  ///< Its rows are left in where only the bins could tell them.
  };

  /// It borrows the side, whose position is `index`, and the segments' splits.
  Remainder(const Side& side, std::size_t index, std::vector<Listed> listed);

  /// True if a split's totals still have the rows of a listed segment.
  [[nodiscard]] bool leaves_some_in(const Split& split) { return plan_for(split).leaves_some_in; }

  /// For each segment of a split.
  [[nodiscard]] std::vector<Tally> tally(const Split& split);

  [[nodiscard]] Estimate estimate(const Segment& segment, double confidence,
                                  const Selection& selection = {});

  struct Form {
    LinearForm sum;
    const View* view;
    KeyDependence dependence;
  };

  /// The segment's total before anything is subtracted.
  [[nodiscard]] Form form(const Segment& segment);

 private:
  // What becomes of a listed segment's rows.
  enum class Way : std::uint8_t { kSkipped, kSubtracted, kLeftIn };

  struct Entries {
    std::vector<std::uint32_t> added;       // Of the view.
    std::vector<std::uint32_t> subtracted;  // Of the bins.
  };

  // How one split is read.
  struct Plan {
    const View* view;
    KeyDependence dependence;
    bool subtracts;
    bool leaves_some_in;
    const Entries* entries;
    std::optional<ByRank<std::uint32_t>> added = {};  // By segment, once one has been asked for.
    std::optional<ByRank<std::uint32_t>> subtracted = {};
  };

  Plan& plan_for(const Split& split);
  const Entries& entries_for(const View& view, const std::vector<Way>& ways);
  std::span<const std::uint32_t> members(const Segment& segment,
                                         std::span<const std::uint32_t> entries,
                                         std::optional<ByRank<std::uint32_t>>& sorted) const;

  const Side& side_;
  std::size_t index_;
  std::vector<Listed> listed_;
  std::vector<std::uint32_t> is_in_any_;  // For each entry.
  std::map<const Split*, Plan> plans_;
  std::map<std::pair<const View*, std::vector<Way>>, Entries> entries_;
};

/// Before, and then after.
using Remainders = std::array<Remainder, 2>;

/// A segment's amount after, less `trend` times its amount before. `selection` is for the result.
/// `amounts` are the two estimates under it, with its shares swapped for the one before.
Estimate difference(Remainders& rows, const Segment& segment,
                    const std::array<Estimate, 2>& amounts, double trend, double confidence,
                    const Selection& selection);

}  // namespace subsum::detail::sql
