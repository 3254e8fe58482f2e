#pragma once

#include <deque>
#include <mutex>
#include <span>
#include <vector>

#include "estimate/entries.h"
#include "estimate/linear_form.h"

namespace subsum::detail {

/// Some of a snapshot's entries that stand for all its rows, each row once. An entry is a bin, a
/// cell of a margin or a stratum's value. They are numbered in that order.
struct View {
  enum Kind : std::uint8_t {
    kTotals,  ///< One entry, 0, which here stands for the exact totals.
    kBins,
    kWhole,   ///< The cells of a whole margin.
    kList,    ///< The bins whose value is not in a list, and then the list's cells.
    kStrata,  ///< The strata's values. They hold no rows, and only tell the steps.
  };

  Kind kind;
  bool is_exact = false;
  std::vector<std::size_t> columns = {};  ///< Those in which its entries have values.
  std::vector<std::uint32_t> entries = {};
  std::uint32_t first_cell = 0;
  const Margin* margin = nullptr;

  /// What the bins' extras are multiplied by, so that the entries add up to the rows.
  double extra_factor = 1;

  std::size_t listed_values = 0;  ///< Of a list.

  /// True if its entries tell all that such a use of the column needs.
  [[nodiscard]] bool answers(std::size_t column, const Cuts& cuts) const {
    return margin != nullptr ? margin->shape.answers(column, cuts)
                             : std::ranges::binary_search(columns, column);
  }
};

/// The views of a sketch's entries. Safe to share between threads.
class Views {
 public:
  /// Borrows all three.
  Views(const Outline& outline, std::span<const Margin> margins, const Entries& entries);

  [[nodiscard]] const View& bins() const { return bins_; }

  [[nodiscard]] std::size_t lanes() const { return outline_.steps.size(); }

  /// The best view for a question that reads these columns, which are ascending, as they are. It is
  /// no list of several columns, so each of its entries can be tried alone.
  [[nodiscard]] const View& best_for(std::span<const std::size_t> columns) const;

  /// The best of all the views.
  [[nodiscard]] const View& best_of_all(const KeyDependence& dependence) const;

  /// The views of plain margins that have only some of these columns, and can tell more about a
  /// group from its values in those. A list among them has only its cells.
  [[nodiscard]] std::vector<const View*> limiting(std::span<const std::size_t> columns) const;

  /// Those, and the views of other margins that may tell more.
  [[nodiscard]] std::vector<const View*> all_limiting(const KeyDependence& dependence) const;

  /// The cells of a margin that has just these columns, as they are, if there is one.
  [[nodiscard]] const View* of_cells(std::span<const std::size_t> columns) const;

  /// The cells of the margin that has this one.
  [[nodiscard]] const View& with_cell(std::uint32_t cell) const;

  /// The view of a list's cells alone.
  [[nodiscard]] const View& cells_of(const View& list) const;

  /// The id of an entry's value in the listed column of such a view, and that value's gaps.
  [[nodiscard]] std::pair<std::uint32_t, std::vector<double>> listed_value(
      const View& list, std::uint32_t entry) const;

  /// The entry of such a view that has a bin's values.
  [[nodiscard]] std::optional<std::uint32_t> entry_like(const View& view, std::uint32_t bin) const;

  /// What one entry of such a view tells of the rows that have its values.
  [[nodiscard]] GroupLimits limits_of(const View& view, std::uint32_t entry) const;

  /// What such a view tells of the rows with any one value that it lacks, if there can be such
  /// rows.
  [[nodiscard]] std::optional<GroupLimits> limits_of_others(const View& view) const;

 private:
  struct Completed {
    std::once_flag once;
    View view{View::kList};
  };

  // A view's entries, in the order of their ids.
  struct Sorted {
    std::once_flag once;
    std::vector<std::uint32_t> entries;
  };

  template <typename IsFit>
  [[nodiscard]] const View& best_among(const KeyDependence& dependence, IsFit is_fit) const;
  [[nodiscard]] const View& with_bins(const View& list) const;

  const Outline& outline_;
  const Entries& entries_;
  View totals_;
  View bins_;
  std::vector<View> margins_;
  View strata_;

  // For each margin, the plain ones that have its columns and more.
  std::vector<std::vector<const View*>> finer_;

  // These are filled on first use, because each takes a pass.
  mutable std::deque<Sorted> sorted_;    // For each margin, and then the strata.
  mutable std::deque<Completed> lists_;  // For each margin: if it is a list, its view with bins.
};

}  // namespace subsum::detail
