#pragma once

#include <span>
#include <vector>

#include "sketch/state/totals.h"

namespace subsum::detail {

/// Buffers a metric's values, and adds them to its totals with vector instructions. It adds them in
/// runs of a fixed length, so that the rounding does not depend on how rows were cut into batches.
class PendingValues {
 public:
  void add(double value, Totals& totals) {
    values_.push_back(value);
    if (values_.size() == kRun) flush(totals);
  }

  void add(std::span<const double> values, Totals& totals);

  /// Adds the buffered values to `totals`, and keeps them buffered.
  void copy_into(Totals& totals) const;

  void flush(Totals& totals) {
    copy_into(totals);
    values_.clear();
  }

 private:
  static constexpr std::size_t kRun = 512;

  std::vector<double> values_;
};

/// The same for a sum alone.
class PendingSum {
 public:
  void add(std::span<const double> terms) { values_.add(terms, added_); }

  void copy_into(Sum& sum) const {
    Totals all = added_;
    values_.copy_into(all);
    sum.add(all.sum);
  }

  void flush(Sum& sum) {
    copy_into(sum);
    *this = {};
  }

 private:
  PendingValues values_;
  Totals added_;
};

}  // namespace subsum::detail
