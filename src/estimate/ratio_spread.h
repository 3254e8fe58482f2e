#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <tuple>
#include <vector>

#include "estimate/entries.h"
#include "estimate/linear_form.h"
#include "estimate/views.h"

namespace subsum::detail {

/// How far a key strays from the average of its group, judged by all the groups of a GROUP BY.
/// Flights to one airport all have nearly one distance, so a lost one would hardly move their
/// average, however wide the range of distances is. Safe to share between threads.
class RatioSpread {
 public:
  /// What one lost key would add to a form, on each side.
  struct Spread {
    Range typical;

    /// The largest surprise: a kept key that has more variance than all the rest of its slice, or
    /// what a margin has for one of the form's values beyond what its bins explain. It
    /// is infinite on a side where the metric has a value far beyond those of all the kept keys.
    Range largest;
  };

  /// Borrows all three.
  RatioSpread(const Outline& outline, const Entries& entries, const Views& views)
      : outline_(outline), entries_(entries), views_(views) {}

  /// Empty unless the form is the linearised ratio of two sums over one slice, and enough slices
  /// have several bins.
  [[nodiscard]] std::optional<Spread> of_lost_key(const LinearForm& form,
                                                  const KeyDependence& dependence) const;

 private:
  struct Measures {
    Spread of_all;
    std::map<std::size_t, std::vector<double>> unexplained = {};  // By column and value.
  };

  [[nodiscard]] std::vector<double> unexplained_in(const View& margin, Quantity top,
                                                   Quantity bottom, double typical) const;
  [[nodiscard]] std::optional<Measures> measure(const std::vector<std::size_t>& columns,
                                                Quantity top, Quantity bottom) const;
  [[nodiscard]] Range unseen_values(std::uint32_t metric) const;

  const Outline& outline_;
  const Entries& entries_;
  const Views& views_;
  mutable std::mutex mutex_;
  mutable std::map<std::tuple<std::vector<std::size_t>, Quantity, Quantity>,
                   std::optional<Measures>>
      known_;
};

}  // namespace subsum::detail
