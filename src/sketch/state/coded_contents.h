#pragma once

#include <array>
#include <vector>

#include "sketch/keys/coded_keys.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// What a question reads of a sketch. Both lists are ascending.
struct Needs {
  std::vector<std::size_t> columns = {};
  std::vector<std::size_t> metrics = {};

  /// If not, it is answered from the totals or from whole margins.
  bool has_bins = true;

  ColumnCuts cuts = {};  ///< They only say which margins may answer it.

  static Needs everything(const Schema& schema);

  [[nodiscard]] bool has_columns(std::span<const std::size_t> wanted) const {
    return std::ranges::includes(columns, wanted);
  }
};

/// Bins with their keys by column.
struct CodedBins {
  std::size_t count = 0;
  CodedKeys keys;

  /// A snapshot adds one after the sketch's own, for the size. That has only covariances.
  Lanes lanes;

  /// With that lane, and by DrawKind: the sum of the variances of the bins' sizes.
  std::array<double, 2> size_variances{};

  /// While a union matches columns that it does not read: a digest of each bin's values in them.
  std::vector<std::uint64_t> digests = {};

  [[nodiscard]] std::size_t size() const { return count; }
  [[nodiscard]] LaneSpan numbers() { return {lanes, count}; }

  /// Replaces the other columns by `digests`, which are the same in every process. If two keys
  /// should share one, a union makes their bins one, which changes no estimate.
  void digest_all_but(std::span<const std::size_t> columns);

  /// As in Bins.
  void scale(double factor);
  void keep(std::span<const std::uint32_t> kept);
};

/// What a sketch knows, in the form that a file has and that questions read. It may lack the
/// columns, lanes and margins that a question does not need.
struct CodedContents : Outline {
  /// It has no bins.
  explicit CodedContents(Outline outline);
  explicit CodedContents(Contents contents);

  CodedBins bins;
  std::vector<Margin> margins;
};

}  // namespace subsum::detail
