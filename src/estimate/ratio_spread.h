#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <tuple>
#include <vector>

#include "estimate/entries.h"
#include "estimate/linear_form.h"

namespace subsum::detail {

/// How far a key strays from the average of its group, judged by all the groups of a GROUP BY.
/// Flights to one airport all have nearly one distance, so a lost one would hardly move their
/// average, however wide the range of distances is. Safe to share between threads.
class RatioSpread {
 public:
  /// Borrows the entries.
  explicit RatioSpread(const Entries& entries) : entries_(entries) {}

  /// What one lost key would typically add to a form, on each side. Empty unless the form is the
  /// linearised ratio of two sums over one slice, and enough slices have several bins.
  [[nodiscard]] std::optional<Range> of_lost_key(const LinearForm& form,
                                                 const KeyDependence& dependence) const;

 private:
  [[nodiscard]] std::optional<Range> measure(const std::vector<std::size_t>& columns, Quantity top,
                                             Quantity bottom) const;

  const Entries& entries_;
  mutable std::mutex mutex_;
  mutable std::map<std::tuple<std::vector<std::size_t>, Quantity, Quantity>, std::optional<Range>>
      known_;
};

}  // namespace subsum::detail
