#pragma once

#include "sketch/state/coded_contents.h"

namespace subsum::detail {

/// Turns a sketch into one of fewer columns, coarser buckets or another order. Keys that become
/// equal are added up, so no estimate changes its expectation.
class Narrowing {
 public:
  /// The sketch must be able to give the schema, as `shared_columns` and `kept_columns` ensure.
  Narrowing(const Outline& sketch, Schema schema);

  /// The sketch's columns that some of the new ones come from. Both lists are ascending.
  [[nodiscard]] ColumnSet sources_of(std::span<const std::size_t> columns) const;

  /// What is left of one of the sketch's margins.
  [[nodiscard]] MarginShape operator()(const MarginShape& shape) const;

  /// The contents may lack columns and margins that a question does not need, and must not have a
  /// lane of sizes yet. Throws Error if their counts are biased and keys would be added up.
  [[nodiscard]] CodedContents operator()(CodedContents contents) const;

  /// The same. If a whole margin has all the columns that are left, the result is exact.
  [[nodiscard]] Contents operator()(Contents contents) const;

 private:
  [[nodiscard]] std::optional<std::size_t> kept_as(std::size_t source) const;
  [[nodiscard]] bool is_kept_alike(std::size_t source) const;
  [[nodiscard]] std::vector<double> in_lanes(const std::vector<double>& numbers) const;
  [[nodiscard]] Outline narrowed(Outline outline) const;
  [[nodiscard]] CodedBins regrouped(CodedBins bins, const MarginShape& from, const MarginShape& to,
                                    const Outline& sketch) const;
  [[nodiscard]] std::optional<Margin> narrowed(Margin margin, const Outline& sketch) const;

  Schema schema_;
  bool changes_nothing_;
  bool joins_keys_;
  std::vector<KeyTerm> keys_;       // What each new key is made from.
  std::vector<std::size_t> lanes_;  // Likewise.
};

}  // namespace subsum::detail
