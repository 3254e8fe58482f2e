#pragma once

#include <map>
#include <mutex>

#include "base/counting_sort.h"
#include "estimate/error/variance.h"
#include "estimate/views.h"

namespace subsum::detail {

/// A group and its complement make up an exact total: that of all the rows, or of the group's value
/// in one column. So their errors add up to one that can be seen, and the group's is unknown only
/// as far as the complement's is. Safe to share between threads.
class Complements {
 public:
  /// Borrows all four.
  Complements(const Outline& outline, const Entries& entries, const Views& views,
              const VarianceModel& variances)
      : outline_(outline), entries_(entries), views_(views), variances_(variances) {}

  /// The form's squared error by that argument. Infinite unless the form weighs its entries alike
  /// and is a good part of such a total.
  [[nodiscard]] double squared_error(const LinearForm& form, const KeyDependence& dependence) const;

 private:
  [[nodiscard]] std::span<const std::uint32_t> bins_like(std::uint32_t entry,
                                                         std::size_t column) const;

  // The exact totals, by lane, of the view's cell that has the entry's values. Empty if it has
  // none.
  [[nodiscard]] std::vector<double> totals_like(const View& view, std::uint32_t entry) const;

  const Outline& outline_;
  const Entries& entries_;
  const Views& views_;
  const VarianceModel& variances_;
  mutable std::mutex mutex_;
  mutable std::map<std::size_t, ByRank<std::uint32_t>> bins_by_value_;  // By column, on first use.
};

}  // namespace subsum::detail
