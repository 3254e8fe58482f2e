#pragma once

#include <array>
#include <cstdint>
#include <numbers>

#include "sketch/state/contents.h"

// Forward decay. A row at time t weighs 2^(t / half-life - landmark), which never changes as time
// passes; a query scales everything by one factor instead. The landmark follows the newest row in
// whole half-lives, so moving it multiplies by a power of two and loses no digit.
namespace subsum::detail {

struct CodedContents;

/// A row or a bin that weighs less than this is negligible next to the newest row. It is dropped
/// before its variance can underflow.
constexpr double kLeastWeight = 0x1p-300;

/// The landmark is moved before the newest row is this many half-lives past it.
constexpr std::int64_t kMostHalfLivesAhead = 32;

/// Whether a time is more than a day after the machine's clock. The newest row sets the weights of
/// all the others, so one with a wrong date must not get in.
bool is_in_future(Time time);

constexpr std::string_view kFutureTimeProblem =
    "is more than a day after this machine's clock, and under decay would erase the other rows";

/// The whole half-lives from 1970 to `time`.
std::int64_t half_lives_until(const Outline& contents, Time time);

/// Gives rows their weights, while the landmark stays where it is. It uses only additions and
/// multiplications, so its loops compile to vector code and round alike on every processor.
class RowWeigher {
 public:
  explicit RowWeigher(const Contents& contents);

  /// The first time for which the landmark must move.
  [[nodiscard]] Time limit() const { return limit_; }

  [[nodiscard]] double weight_at(Time time) const { return weight_after(since_landmark(time)); }

  /// The same for many times, with vector instructions. Returns the latest of them. The weight of
  /// one that is past the limit means nothing.
  Time weigh(std::span<const Time> times, double* weights) const;

  /// In ticks. Anything older than the weights can express is cut off.
  [[nodiscard]] double since_landmark(Time time) const {
    const double ticks = static_cast<double>((time - origin_).count()) - beyond_origin_;
    return std::max(ticks, -1000 * half_life_);
  }

  [[nodiscard, gnu::always_inline]] double weight_after(double ticks) const {
    constexpr double kRounder = 0x1.8p52;  // Adding it leaves a whole number in the lowest bits.
    const double rounded = ticks * per_tick_ + kRounder;
    const double rest = (ticks - (rounded - kRounder) * half_life_) * per_tick_ * std::numbers::ln2;
    double growth = 0;
#pragma GCC unroll 16
    for (const double coefficient : kSeries) growth = growth * rest + coefficient;
    return growth * std::bit_cast<double>((std::bit_cast<std::uint64_t>(rounded) + 1023) << 52);
  }

 private:
  // Of e^x, highest first. For |x| up to ln(2) / 2, the rest is below the last bit.
  static constexpr std::array<double, 14> kSeries = [] {
    std::array<double, 14> series{};
    double factorial = 1;
    for (std::size_t power = 0; power < series.size(); factorial *= static_cast<double>(++power))
      series[series.size() - 1 - power] = 1 / factorial;
    return series;
  }();

  double half_life_;
  double per_tick_;
  Time origin_;           // The landmark, or as near to it as a Time can safely be.
  double beyond_origin_;  // The ticks from there to the landmark.
  Time limit_;
};

/// Moves the landmark forward, drops the bins that have faded, and returns the factor by which
/// every weight was multiplied.
template <typename ContentsType>
double move_landmark(ContentsType& contents, std::int64_t landmark);

/// Scales the estimates to their values at `time`, and throws UsageError if that is before the
/// newest row. The contents can then be queried, but not added to.
void decay_to(CodedContents& contents, Time time);

}  // namespace subsum::detail
