#pragma once

#include <optional>

#include "estimate/error/complement.h"
#include "estimate/error/variance.h"
#include "estimate/linear_form.h"
#include "estimate/lost_rows.h"
#include "estimate/ratio_spread.h"
#include "estimate/selection.h"
#include "estimate/views.h"
#include "subsum/snapshot.h"

namespace subsum::detail {

/// Some terms of a linear form, summed.
struct SummedTerms {
  double seen = 0;
  double extra = 0;
  ErrorSums errors = {};

  /// Adds `factor` times the terms of other slices.
  void add(const SummedTerms& other, double factor) {
    seen += factor * other.seen;
    extra += factor * other.extra;
    errors.add(other.errors, factor);
  }
};

/// Turns linear forms into estimates with intervals. Immutable. See docs/method.md.
class Estimator {
 public:
  /// It renames the key columns as questions call them: "ts:hour" becomes "ts". The bins must have
  /// their lane of sizes. It answers only questions within the needs.
  Estimator(CodedContents contents, Needs needs);
  Estimator(const Estimator&) = delete;
  Estimator& operator=(const Estimator&) = delete;

  [[nodiscard]] const Outline& outline() const { return outline_; }
  [[nodiscard]] const Needs& needs() const { return needs_; }
  [[nodiscard]] std::span<const Margin> margins() const { return margins_; }
  [[nodiscard]] const Entries& entries() const { return entries_; }

  /// The kinds of value that the column's rows, even those that were lost, may spell in two ways.
  [[nodiscard]] ValueKinds respelled_kinds(std::size_t column) const;

  [[nodiscard]] const Views& views() const { return views_; }
  [[nodiscard]] const LostRowBounds& lost_rows() const { return lost_rows_; }

  /// The exact total over every row.
  [[nodiscard]] double total(Quantity quantity) const;

  /// Turns a form over a view's entries into one that can be estimated.
  void complete(LinearForm& form, const View& view) const;

  /// The completed sum over some entries, which are ascending and may repeat. It takes the limits
  /// that the first one's values in the fixed columns imply.
  [[nodiscard]] LinearForm sum(Quantity quantity, std::span<const std::uint32_t> entries,
                               const View& view, const KeyDependence& dependence) const;

  [[nodiscard]] double value(const LinearForm& form) const;

  /// The linear form's value over the rows that were actually counted.
  [[nodiscard]] double seen(const LinearForm& form) const;

  [[nodiscard]] SummedTerms summed(const LinearForm& form, const KeyDependence& dependence) const;

  /// The form may have `more` terms, in other slices, if it is not just one slice.
  [[nodiscard]] Estimate estimate(const LinearForm& form, const KeyDependence& dependence,
                                  double confidence, const Selection& selection = {},
                                  const SummedTerms* more = nullptr) const;

  /// For each lane, how much one lost key of the form's group could hold.
  [[nodiscard]] std::vector<double> lost_steps(const LinearForm& form,
                                               const KeyDependence& dependence) const;

  /// For a count: how many exact rows would say as much as its sample.
  [[nodiscard]] double effective_count(const LinearForm& rows) const;

  /// True if the form has bins, and sampling could have dropped every one of them.
  [[nodiscard]] bool needed_a_bin(const LinearForm& form) const;

  /// True if the form's group may have only a small part of the rows that its bins stand for.
  [[nodiscard]] bool is_noise(const LinearForm& form, const KeyDependence& dependence,
                              double confidence, const Selection& selection) const;

  /// Linearises `numerator / denominator`: the result has the ratio's value and, to first order,
  /// its error. Empty when the denominator's estimate is 0.
  [[nodiscard]] std::optional<LinearForm> ratio(const LinearForm& numerator,
                                                const LinearForm& denominator) const;

  /// The average of a metric, given its sum and its number of values. Empty if there are none.
  [[nodiscard]] std::optional<Estimate> average(std::size_t metric, const LinearForm& sum,
                                                const LinearForm& values,
                                                const KeyDependence& dependence,
                                                double confidence) const;

 private:
  // The estimate, before any slack.
  [[nodiscard]] Estimate sampled(const LinearForm& form, const KeyDependence& dependence,
                                 double confidence, const Selection& selection,
                                 const SummedTerms* more) const;

  // The interval that the draws give a value, before it is cut to what is certain. `steps` are
  // those of `lost_steps`.
  [[nodiscard]] Estimate drawn(const LinearForm& form, const KeyDependence& dependence,
                               double value, SummedTerms terms, bool has_all_terms,
                               const std::vector<double>& steps, double confidence,
                               const Selection& selection) const;

  // False if a key that was lost may be one with this entry in these columns, as 7.0 is with 7.
  [[nodiscard]] bool is_only_spelling(std::uint32_t entry,
                                      std::span<const std::size_t> columns) const;
  [[nodiscard]] double sum_of(const LinearForm& form, const Plane Lane::*plane) const;
  [[nodiscard]] bool is_one_key(const LinearForm& form, const KeyDependence& dependence) const;
  [[nodiscard]] const std::vector<double>& steps_of(const LinearForm& form) const;

  [[nodiscard]] std::shared_ptr<const GroupLimits> limits_at(std::uint32_t bin,
                                                             const KeyDependence& dependence) const;

  Needs needs_;
  std::vector<Margin> margins_;
  Entries entries_;
  Outline outline_;
  Views views_;
  LostRowBounds lost_rows_;
  VarianceModel variances_;
  Complements complements_;
  RatioSpread ratios_;
};

/// Narrows an interval to bounds that are certain, without leaving the estimate outside it. A NaN
/// bound counts as unknown, so it becomes the certain one, or infinite if that is NaN too.
Estimate confine(Estimate estimate, Range certain);

}  // namespace subsum::detail
