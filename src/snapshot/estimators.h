#pragma once

#include <functional>
#include <memory>
#include <mutex>

#include "estimate/estimator.h"
#include "sketch/access.h"
#include "sketch/merge/narrowing.h"
#include "store/stored_sketch.h"

namespace subsum::detail {

/// Reading one sketch takes as long as work on so many bins.
constexpr std::size_t kItemsPerSketch = 1000;

/// What a Snapshot holds. Stored sketches are decoded only as far as the first question needs,
/// since a command asks just one. A later question that needs more has them decoded in full. No
/// answer depends on which it was. Safe to share between threads.
class Estimators {
 public:
  /// These throw as a Snapshot's constructors do. `part` gives each sketch, reduced for storage.
  Estimators(std::size_t count, const std::function<Contents(std::size_t)>& part,
             std::optional<Time> at);
  Estimators(std::vector<StoredSketch> parts, std::optional<Time> at);

  /// That of the union, with the key columns named as in questions.
  [[nodiscard]] const Outline& outline() const { return first_->outline(); }

  /// At least as many as the union has.
  [[nodiscard]] std::size_t most_bins() const { return most_bins_; }

  /// For any question. Like the next, it throws Error if a sketch turns out to be damaged.
  [[nodiscard]] std::shared_ptr<const Estimator> whole() const;

  /// For one question, whose columns and metrics `find_needs` gives. That is called only if there
  /// is work to save. It gets an estimator of the totals, in which no column has values.
  [[nodiscard]] std::shared_ptr<const Estimator> for_question(
      const std::function<Needs(const Estimator&)>& find_needs) const;

 private:
  [[nodiscard]] std::shared_ptr<const Estimator> decoded(const Needs& needs) const;
  [[nodiscard]] bool needs_bins(const Needs& needs) const;
  void decode_whole() const;

  std::optional<Time> at_;
  std::size_t most_bins_ = 0;
  std::vector<Narrowing> narrowings_;  // For each stored sketch, to the columns that all share.
  std::shared_ptr<const Estimator> first_;  // Of stored sketches, it has only the totals.

  mutable std::mutex mutex_;
  mutable std::vector<StoredSketch> parts_;  // Empty once there is a whole estimator.
  mutable std::shared_ptr<const Estimator> latest_;
};

/// These are valid while the snapshot lives.
inline const Outline& outline_of(const Snapshot& snapshot) {
  return Access::estimators(snapshot).outline();
}

inline const Estimator& whole_estimator(const Snapshot& snapshot) {
  return *Access::estimators(snapshot).whole();
}

}  // namespace subsum::detail
