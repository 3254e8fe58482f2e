#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "sketch/state/contents.h"

namespace subsum::detail {

/// What sampling added to each bin, and its variances, relative to what was counted. Most bins
/// follow the same pattern, so these numbers compress far better than the lanes that they stand
/// for. docs/format.md has the formulas.
struct Scaling {
  enum Form : std::uint8_t {
    kUnscaled,
    kToThreshold,  ///< All its rows were scaled alike, until its size reached the threshold.
    kAlike,        ///< All its rows were scaled alike.
    kUnevenly,     ///< Its rows were scaled by different factors.
  };

  struct Bin {
    Form form = kUnscaled;
    std::size_t first_mean = 0;  ///< With kUnevenly: where its lanes start in `means`.
    double extra = 0;            ///< The count's. Not used with kToThreshold.
    double variance = 0;         ///< The count's, in its `variance_unit`.
    double plain_share = 0;      ///< The part of that variance that is from plain draws.
  };

  /// A lane other than the count, for each row that sampling added.
  struct Mean {
    double shift = 0;  ///< Relative to the mean of the counted rows.

    // Indexed by DrawKind, and in the `slope_unit`: how the lane's error follows the count's beyond
    // that mean, and the variance of the rest.
    std::array<double, 2> slope{};
    std::array<double, 2> spread{};

    friend bool operator==(const Mean&, const Mean&) = default;
  };

  std::vector<Bin> bins;
  std::vector<Mean> means;
};

/// The greatest power of two that is at most the magnitude. It is 0 below the normal doubles.
inline double power_of_two_in(double value) {
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(value) & 0x7ff0'0000'0000'0000);
}

/// The formulas that relate a Scaling to the lanes. Of the bins, they read only what was counted.
class ScalingModel {
 public:
  /// Borrows the lanes.
  ScalingModel(const Outline& outline, const Lanes& lanes);

  [[nodiscard]] double seen(std::size_t bin) const { return lanes_[kCountLane].seen[bin]; }

  /// The count's extra in a bin whose form is kToThreshold.
  [[nodiscard]] double extra_to_threshold(std::size_t bin) const;

  [[nodiscard]] double variance_unit(std::size_t bin, Scaling::Form form, double extra) const;

  /// The lane's mean over the counted rows.
  [[nodiscard]] double seen_mean(std::size_t bin, std::size_t lane) const {
    return seen(bin) == 0 ? 0 : lanes_[lane].seen[bin] / seen(bin);
  }

  /// The lane's mean over the rows that sampling added.
  [[nodiscard]] double added_mean(std::size_t lane, double seen_mean, double shift) const {
    return std::clamp(seen_mean == 0 ? shift : seen_mean * (1 + shift), limits_[lane].least,
                      limits_[lane].most);
  }

  /// A signed power of two, on the scale of the difference between the two means.
  [[nodiscard]] double slope_unit(std::size_t lane, double seen_mean, double added_mean) const;

 private:
  struct Limits {
    double least = 0;
    double most = 1;
    double typical = 1;
  };

  const std::vector<Lane>& lanes_;
  double threshold_;
  std::vector<double> size_scales_;
  std::vector<Limits> limits_;  // For each lane, of one row's value.
};

/// Replaces every lane's extras and variances by those that the scaling stands for.
void apply_scaling(const Scaling& scaling, const Outline& outline, Lanes& lanes);

/// True if that would change nothing.
bool scaling_gives(const Scaling& scaling, const Contents& contents);

}  // namespace subsum::detail
