// Each number goes to one of its two neighbours on a grid of powers of two. A number that is on its
// grid stays there, so saving again and again adds no error to a bin that has not changed.

#include "sketch/reduce/rounding.h"

#include <algorithm>
#include <cmath>

namespace subsum::detail {
namespace {

// A relative difference below this is floating-point noise.
constexpr double kNoise = 0x1p-40;

// An extra is rounded at least this finely, as a share of its lane's step. The errors of a thousand
// bins then add up to less than the imbalance of a slice.
constexpr double kShareOfStep = 1.0 / 32;

// Keeps ratios finite, when a metric has values hundreds of digits apart.
double bounded(double ratio) { return std::isnan(ratio) ? 0 : std::clamp(ratio, -1e300, 1e300); }

struct Neighbours {
  Neighbours(double value, double spacing)
      : low(spacing == 0 ? value : std::floor(value / spacing) * spacing),
        high(low == value ? low : low + spacing) {}

  double low;
  double high;
};

// Picks a neighbour at random, keeping the expectation. Without a generator it picks the nearer.
class Rounder {
 public:
  explicit Rounder(Random* random) : random_(random) {}

  [[nodiscard]] bool goes_up(double value, double low, double high) const {
    if (value <= low || value >= high) return value > low;
    return (random_ != nullptr ? random_->uniform() : 0.5) * (high - low) <= value - low;
  }

  double operator()(double value, double spacing) const {
    const Neighbours around(value, spacing);
    return (goes_up(value, around.low, around.high) ? around.high : around.low) + 0.0;  // Never -0.
  }

 private:
  Random* random_;
};

// An extra that is the sum of many draws has a small variance for its size, and is likely to be
// added to and rounded again. So its grids are finer by this factor, which is about 1 / draws.
double fineness(double variance_in_units) {
  return std::clamp(power_of_two_in(2 * variance_in_units), 0x1p-16, 1.0);
}

bool is_scaled(const Lane& counts, std::size_t bin) {
  return counts.extra[bin] != 0 || counts.variance(bin) != 0;
}

bool is_at_threshold(const ScalingModel& model, std::size_t bin, double extra) {
  const double predicted = model.extra_to_threshold(bin);
  return predicted > 0 && std::abs(extra - predicted) <= kNoise * (model.seen(bin) + extra);
}

// Dependent rounding: two extras trade an amount until one of them is on its grid, so their sum
// never changes. At most one extra is left off its grid.
void round_count_extras(Contents& contents) {
  const ScalingModel model(contents, contents.bins.lanes);
  Lane& counts = contents.bins.lanes[kCountLane];
  const double widest = power_of_two_in(kShareOfStep * contents.steps[kCountLane]);
  std::optional<std::pair<std::size_t, Neighbours>> held;
  for (std::size_t bin = 0; bin < contents.bins.size(); ++bin) {
    const double extra = counts.extra[bin];
    if (extra <= 0 || is_at_threshold(model, bin, extra)) continue;
    const double size = power_of_two_in(extra);
    const Neighbours own(extra, std::clamp(widest, size / 1024, size / 16) *
                                    fineness(counts.variance(bin) / extra / extra));
    if (own.low == own.high) continue;
    if (!held) {
      held.emplace(bin, own);
      continue;
    }
    const auto [other_bin, other] = *held;
    const double other_extra = counts.extra[other_bin];
    const double rise = std::min(own.high - extra, other_extra - other.low);
    const double fall = std::min(extra - own.low, other.high - other_extra);
    const bool rises = Rounder(&contents.random).goes_up(0, -fall, rise);
    const bool is_done = rises ? rise == own.high - extra : fall == extra - own.low;
    const double change = rises ? rise : -fall;
    if (is_done) {
      counts.extra.set(bin, rises ? own.high : own.low);
      counts.extra.set(other_bin, std::clamp(other_extra - change, other.low, other.high));
    } else {
      counts.extra.set(other_bin, rises ? other.low : other.high);
      counts.extra.set(bin, std::clamp(extra + change, own.low, own.high));
      held.emplace(bin, own);
    }
  }
}

// Finds the scaling of contents whose counts' extras are rounded already.
class Describer {
 public:
  Describer(const Contents& contents, Rounder rounder)
      : contents_(contents),
        counts_(contents.bins.lanes[kCountLane]),
        model_(contents, contents.bins.lanes),
        round_(rounder) {}

  // `true_extras` are the counts' extras before they were rounded, to which the other lanes belong.
  Scaling describe(const Plane& true_extras) {
    Scaling scaling{std::vector<Scaling::Bin>(contents_.bins.size()), {}};
    for (std::size_t bin = 0; bin < scaling.bins.size(); ++bin) {
      if (is_scaled(counts_, bin)) describe_bin(bin, true_extras[bin], scaling);
    }
    return scaling;
  }

 private:
  void describe_bin(std::size_t bin, double true_extra, Scaling& scaling) const {
    Scaling::Bin& own = scaling.bins[bin];
    const bool reaches_threshold = is_at_threshold(model_, bin, counts_.extra[bin]);
    own.extra = reaches_threshold ? model_.extra_to_threshold(bin) : counts_.extra[bin];
    const auto is_alike = [&](const Lane& lane) { return is_proportional(lane, bin, true_extra); };
    const std::span lanes(contents_.bins.lanes);
    if (!std::ranges::all_of(lanes.subspan(1), is_alike)) {
      set_form(bin, Scaling::kUnevenly, own);
      own.first_mean = scaling.means.size();
      bool is_uneven = false;
      for (std::size_t lane = 1; lane < lanes.size(); ++lane) {
        scaling.means.push_back(is_alike(lanes[lane]) ? Scaling::Mean()
                                                      : mean_of(bin, lane, true_extra, own));
        is_uneven |= scaling.means.back() != Scaling::Mean();
      }
      if (is_uneven) return;
      scaling.means.resize(own.first_mean);
    }
    set_form(bin, reaches_threshold ? Scaling::kToThreshold : Scaling::kAlike, own);
  }

  // Also sets the count's variances, whose unit depends on the form.
  void set_form(std::size_t bin, Scaling::Form form, Scaling::Bin& own) const {
    own.form = form;
    const double variance = counts_.variance(bin);
    const double in_units = bounded(variance / model_.variance_unit(bin, form, own.extra));
    own.variance = round_(in_units, power_of_two_in(in_units) / 4 * variance_fineness(in_units));
    const double share = variance == 0 ? 0 : counts_.variances[kPlain].variance[bin] / variance;
    own.plain_share = round_(share, power_of_two_in(share) * variance_fineness(own.variance));
  }

  static double variance_fineness(double in_units) {
    return std::max(fineness(in_units), 1.0 / 16);
  }

  // True if the lane is the count times the mean of the counted rows, in all its planes.
  [[nodiscard]] bool is_proportional(const Lane& lane, std::size_t bin, double true_extra) const {
    const double mean = lane.seen[bin] == 0 ? 0 : lane.seen[bin] / model_.seen(bin);
    const auto is_near = [](double value, double expected) {
      return std::abs(value - expected) <= kNoise * std::abs(expected);
    };
    return is_near(lane.extra[bin], mean * true_extra) &&
           std::ranges::all_of(std::array{kPlain, kBalanced}, [&](DrawKind kind) {
             return is_near(lane.variances[kind].variance[bin],
                            mean * mean * counts_.variances[kind].variance[bin]);
           });
  }

  // The shift is known to a quarter of itself, and the mean to a sixteenth of itself or better.
  [[nodiscard]] double shift_of(std::size_t lane, double seen_mean, double true_mean,
                                const Scaling::Bin& own) const {
    const double shift = bounded(seen_mean == 0 ? true_mean : true_mean / seen_mean - 1);
    if (seen_mean != 0 && std::abs(shift) <= kNoise) return 0;
    double size = power_of_two_in(shift);
    if (seen_mean == 0) {
      size /= 4;
    } else if (std::abs(1 + shift) < 0.5) {
      size = power_of_two_in(1 + shift) / 4;
    }
    const double one_shift = own.extra * (seen_mean == 0 ? 1 : std::abs(seen_mean));
    const double widest =
        power_of_two_in(bounded(kShareOfStep * contents_.steps[lane] / one_shift));
    const double spacing = std::clamp(widest, size / 256, size / 4) * fineness(own.variance);
    const auto [low, high] = Neighbours(shift, std::max(spacing, seen_mean == 0 ? 0 : 16 * kNoise));
    // The means decide, because the model keeps them within the metric's range.
    const double sign = seen_mean < 0 ? -1 : 1;
    const bool goes_up =
        round_.goes_up(sign * true_mean, sign * model_.added_mean(lane, seen_mean, low),
                       sign * model_.added_mean(lane, seen_mean, high));
    return (goes_up ? high : low) + 0.0;
  }

  [[nodiscard]] Scaling::Mean mean_of(std::size_t bin, std::size_t index, double true_extra,
                                      const Scaling::Bin& own) const {
    const Lane& lane = contents_.bins.lanes[index];
    const double seen_mean = model_.seen_mean(bin, index);
    Scaling::Mean mean;
    if (true_extra != 0) mean.shift = shift_of(index, seen_mean, lane.extra[bin] / true_extra, own);
    const double added_mean = model_.added_mean(index, seen_mean, mean.shift);
    const double unit = model_.slope_unit(index, seen_mean, added_mean);
    const double fine = variance_fineness(own.variance);
    for (const DrawKind kind : {kPlain, kBalanced}) {
      const double variance = counts_.variances[kind].variance[bin];
      if (variance == 0 || own.plain_share == (kind == kPlain ? 0 : 1)) continue;
      const double slope = lane.variances[kind].covariance[bin] / variance;
      const double offset = bounded((slope - added_mean) / unit);
      mean.slope[kind] = round_(offset, std::max(power_of_two_in(offset), 1.0) / 2 * fine);
      const double own_part = lane.variances[kind].variance[bin] / variance - slope * slope;
      const double spread = std::max(0.0, bounded(own_part / unit / unit));
      const double rounded_slope = added_mean / unit + mean.slope[kind];
      const double noise = power_of_two_in(bounded(kNoise * rounded_slope * rounded_slope));
      mean.spread[kind] =
          round_(spread, std::max(std::max(power_of_two_in(spread), 0.5) * fine, noise));
    }
    return mean;
  }

  const Contents& contents_;
  const Lane& counts_;
  ScalingModel model_;
  Rounder round_;
};

// A gap is an upper bound, so raising one is safe. Where it is small beside what sampling added, it
// hardly moves an interval, and all such bins take the largest.
void unify_small_gaps(Contents& contents) {
  const Lane& counts = contents.bins.lanes[kCountLane];
  std::vector<std::uint32_t> small;
  for (std::uint32_t bin = 0; bin < contents.bins.size(); ++bin) {
    const double gap = counts.gap[bin];
    const double step = contents.steps[kCountLane];
    if (gap > 0 && gap <= step / 4 && counts.extra[bin] >= step / 2) small.push_back(bin);
  }
  for (Lane& lane : contents.bins.lanes) {
    double largest = 0;
    for (const std::uint32_t bin : small) largest = std::max(largest, lane.gap[bin]);
    for (const std::uint32_t bin : small) lane.gap.set(bin, largest);
  }
}

void round_imbalances(Imbalances& imbalances, const Rounder& round) {
  for (auto& [columns, squares] : imbalances) {
    for (double& square : squares) {
      if (std::isfinite(square)) square = round(square, power_of_two_in(square) / 256);
    }
  }
}

}  // namespace

Scaling round_bins(Contents& contents) {
  contents.rounded_rows = contents.rows;
  const Plane true_extras = contents.bins.lanes[kCountLane].extra;
  // As in a reduction, sketches of different rows must draw independently even with one seed.
  if (!contents.exact()) contents.random.mix(contents.bins.keys.digest() + contents.rows);
  const Rounder rounder(&contents.random);
  round_count_extras(contents);
  Scaling scaling = Describer(contents, rounder).describe(true_extras);
  apply_scaling(scaling, contents, contents.bins.lanes);
  unify_small_gaps(contents);
  if (contents.imbalances) round_imbalances(*contents.imbalances, rounder);
  for (Margin& margin : contents.margins) {
    if (margin.table.exact()) continue;
    margin.table.random = Random(contents.random.next());
    // A reader gives the table the sketch's totals, and its own differ in their last bits.
    margin.table.totals = contents.totals;
    margin.table.weight = contents.weight;
    round_bins(margin.table);
  }
  return scaling;
}

std::optional<Scaling> recover_scaling(const Contents& contents) {
  Scaling scaling =
      Describer(contents, Rounder(nullptr)).describe(contents.bins.lanes[kCountLane].extra);
  return scaling_gives(scaling, contents) ? std::optional(std::move(scaling)) : std::nullopt;
}

}  // namespace subsum::detail
