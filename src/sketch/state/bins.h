#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "sketch/keys/key.h"

namespace subsum::detail {

/// One number for each bin. Trailing zeros need not be stored, so a plane that is never written
/// (the variances of an exact sketch, the NULL counts of a metric without NULLs) costs nothing.
class Plane {
 public:
  static constexpr std::size_t kStep = 512;  ///< It grows by this many bins at a time.

  Plane() = default;
  explicit Plane(std::vector<double> values) : values_(std::move(values)) {}

  double operator[](std::size_t bin) const { return bin < values_.size() ? values_[bin] : 0; }

  void set(std::size_t bin, double value) {
    if (bin < values_.size() || value != 0) dense(bin + 1)[bin] = value;
  }

  void add(std::size_t bin, double value) { set(bin, (*this)[bin] + value); }

  /// Direct access to the first `bins` numbers, until the next change of size.
  double* dense(std::size_t bins) {
    if (values_.size() < bins) [[unlikely]]
      grow(bins);
    return values_.data();
  }

  void scale(double factor) {
    for (double& value : values_) value *= factor;
  }

  [[nodiscard]] bool empty() const { return values_.empty(); }

  void reserve(std::size_t bins) { values_.reserve(bins); }

  /// Puts the other's numbers after the first `bins`, which must be all that it has.
  void append(std::size_t bins, Plane other);

  /// Drops every bin but those at the ascending positions `kept`.
  void keep(std::span<const std::uint32_t> kept);

  /// False also if a number is NaN. The range must have 0 in it.
  [[nodiscard]] bool is_within(double least, double most) const;

  bool operator==(const Plane& other) const;

 private:
  void grow(std::size_t bins);

  std::vector<double> values_;
};

/// Unbiased estimates of each bin's variance in one lane, and of its covariance with the row
/// count. The count's own lane leaves `covariance` empty.
struct Variances {
  Plane variance;
  Plane covariance;

  friend bool operator==(const Variances&, const Variances&) = default;
};

/// Whether a draw was plain or balanced. The variance from each kind is kept apart, because a query
/// can discount more of the balanced kind.
enum DrawKind : std::uint8_t { kPlain, kBalanced };

/// One summed quantity of every bin.
struct Lane {
  Plane seen;   ///< The sum over the rows that were actually counted.
  Plane extra;  ///< What sampling added to make up for lost rows.

  /// The lane's step (see Outline::steps) when the key last had no bin, which is the scale of what
  /// the key may have lost. 0 if it has lost no row.
  Plane gap;
  std::array<Variances, 2> variances;  ///< Indexed by DrawKind.

  [[nodiscard]] double estimate(std::size_t bin) const { return seen[bin] + extra[bin]; }

  /// From both kinds of draw.
  [[nodiscard]] double variance(std::size_t bin) const {
    return variances[kPlain].variance[bin] + variances[kBalanced].variance[bin];
  }
};

using Lanes = std::vector<Lane>;

/// The numbers of some bins, without their keys.
struct LaneSpan {
  std::span<Lane> lanes;
  std::size_t bins;
};

/// Adds bin i of `theirs` to bin `places[i]` of `ours`, in each lane of ours. If their errors may
/// be `correlated`, it adds standard deviations instead of variances.
void add_lanes(LaneSpan ours, const Lanes& theirs, std::span<const std::uint32_t> places,
               bool correlated);

/// For bins that no longer make up the slices that were balanced.
void count_draws_as_plain(LaneSpan numbers);

/// Multiplies every estimate by the factor.
void scale_lanes(Lanes& lanes, double factor);

/// Drops every bin but those at the ascending positions `kept`.
void keep_in_lanes(Lanes& lanes, std::span<const std::uint32_t> kept);

/// A lane's planes, in the order of the file format.
template <typename LaneType>
auto planes_of(LaneType& lane) {
  return std::array{&lane.seen,
                    &lane.extra,
                    &lane.gap,
                    &lane.variances[kPlain].variance,
                    &lane.variances[kPlain].covariance,
                    &lane.variances[kBalanced].variance,
                    &lane.variances[kBalanced].covariance};
}

// The lanes are the row count and then, for each metric, its sum and its number of NULLs.
constexpr std::size_t kCountLane = 0;
constexpr std::size_t sum_lane(std::size_t metric) { return 1 + 2 * metric; }
constexpr std::size_t null_lane(std::size_t metric) { return 2 + 2 * metric; }
constexpr std::size_t lane_count(std::size_t metrics) { return 1 + 2 * metrics; }
constexpr bool is_sum_lane(std::size_t lane) { return lane % 2 == 1; }
constexpr std::size_t metric_of_lane(std::size_t lane) { return (lane - 1) / 2; }

/// A bin's size from its counted rows alone. `scales` are those of `Outline::size_scales`.
inline double seen_size(std::span<const Lane> lanes, std::size_t bin,
                        std::span<const double> scales) {
  double size = lanes[kCountLane].seen[bin];
  for (std::size_t metric = 0; metric < scales.size(); ++metric)
    size += std::abs(lanes[sum_lane(metric)].seen[bin]) * scales[metric];
  return size;
}

/// The bins of a sketch, stored by column.
struct Bins {
  KeyList keys;
  Lanes lanes;

  [[nodiscard]] std::size_t size() const { return keys.size(); }
  [[nodiscard]] LaneSpan numbers() { return {lanes, size()}; }

  void count_row(std::size_t bin, std::span<const std::optional<double>> metrics, double weight) {
    lanes[kCountLane].seen.add(bin, weight);
    for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
      const std::size_t lane = metrics[metric] ? sum_lane(metric) : null_lane(metric);
      lanes[lane].seen.add(bin, weight * metrics[metric].value_or(1));
    }
  }

  /// Records that the last `scales.size()` bins survived a draw, each with probability 1 / scale.
  /// Multiplies their estimates by the scales, and adds the draw's variance under `kind`.
  void survive(std::span<const double> scales, DrawKind kind);

  void scale(double factor) { scale_lanes(lanes, factor); }

  /// Makes room for so many bins like those that it has, and for their plain draws. A large vector
  /// that grows by steps leaves holes that its later steps do not fit into.
  void reserve(std::size_t bins);

  /// Takes over bins whose keys it lacks, and frees their memory as it goes.
  void append(Bins others);

  /// Drops every bin but those at the ascending positions `kept`.
  void keep(std::span<const std::uint32_t> kept);
};

}  // namespace subsum::detail
