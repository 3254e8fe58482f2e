#pragma once

#include <span>
#include <vector>

#include "sketch/state/totals.h"

namespace subsum::detail {

/// A metric's values on their way into its totals. They go in by runs of a fixed length, which
/// vector instructions can add, so the rounding does not depend on how rows were cut into batches.
class PendingValues {
 public:
  void add(double value, Totals& totals) {
    values_.push_back(value);
    if (values_.size() == kRun) flush(totals);
  }

  void add(std::span<const double> values, Totals& totals);

  void copy_into(Totals& totals) const;

  void flush(Totals& totals) {
    copy_into(totals);
    values_.clear();
  }

 private:
  static constexpr std::size_t kRun = 512;

  std::vector<double> values_;
};

}  // namespace subsum::detail
