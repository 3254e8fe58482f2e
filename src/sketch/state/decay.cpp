#include "sketch/state/decay.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/time/time.h"
#include "sketch/state/coded_contents.h"

namespace subsum::detail {
namespace {

double power_of_two(std::int64_t exponent) {
  return std::ldexp(1.0, static_cast<int>(std::clamp<std::int64_t>(exponent, -2000, 2000)));
}

// The weight of a row at `time` relative to one at the last whole half-life: from 1 up to 2.
double growth_within(const Outline& contents, Time time) {
  const Duration half_life = contents.schema.decay->half_life;
  const Duration rest = time.time_since_epoch() - half_lives_until(contents, time) * half_life;
  return std::exp2(static_cast<double>(rest.count()) / static_cast<double>(half_life.count()));
}

template <typename ContentsType>
void scale(ContentsType& contents, double factor) {
  contents.bins.scale(factor);
  for (double& step : contents.steps) step *= factor;
  for (std::vector<double>& steps : contents.strata.steps) {
    for (double& step : steps) step *= factor;
  }
  contents.own_threshold *= factor;
  for (Margin& margin : contents.margins) {
    for (double& ceiling : margin.ceilings) ceiling *= factor;
    for (Lane& lane : margin.parts) lane.gap.scale(factor);
  }
  contents.weight.scale(factor);
  for (Totals& totals : contents.totals) totals.scale(factor);
  if (!contents.imbalances) return;
  for (auto& [columns, squares] : *contents.imbalances) {
    for (double& square : squares) square = std::isinf(square) ? square : square * factor * factor;
  }
}

}  // namespace

bool is_in_future(Time time) {
  thread_local Time limit = Time::min();  // The clock is read only when a time is past this.
  if (time > limit)
    limit = std::chrono::floor<Duration>(std::chrono::system_clock::now()) + std::chrono::days(1);
  return time > limit;
}

std::int64_t half_lives_until(const Outline& contents, Time time) {
  assert(contents.schema.decay);
  const Duration half_life = contents.schema.decay->half_life;
  const Duration since = time.time_since_epoch();
  return since / half_life - (since % half_life < Duration(0) ? 1 : 0);
}

RowWeigher::RowWeigher(const Contents& contents) {
  const __int128_t half_life = contents.schema.decay->half_life.count();
  const auto nearest_time = [](__int128_t ticks) {
    constexpr __int128_t kFar = __int128_t{1} << 62;
    return Time(Duration(static_cast<std::int64_t>(std::clamp(ticks, -kFar, kFar))));
  };
  half_life_ = static_cast<double>(half_life);
  per_tick_ = 1 / half_life_;
  origin_ = nearest_time(contents.landmark * half_life);
  beyond_origin_ =
      static_cast<double>(contents.landmark * half_life - origin_.time_since_epoch().count());
  limit_ = nearest_time((__int128_t{contents.landmark} + kMostHalfLivesAhead) * half_life);
}

template <typename ContentsType>
double move_landmark(ContentsType& contents, std::int64_t landmark) {
  assert(contents.rows == 0 || landmark >= contents.landmark);
  const double factor = contents.rows == 0 ? 1 : power_of_two(contents.landmark - landmark);
  contents.landmark = landmark;
  for (Margin& margin : contents.margins) move_landmark(margin.table, landmark);
  if (factor == 1) return factor;
  scale(contents, factor);
  std::vector<std::uint32_t> kept;
  for (std::uint32_t bin = 0; bin < contents.bins.size(); ++bin) {
    if (contents.bins.lanes[kCountLane].estimate(bin) >= kLeastWeight) kept.push_back(bin);
  }
  contents.bins.keep(kept);
  return factor;
}

template double move_landmark(Contents&, std::int64_t);
template double move_landmark(CodedContents&, std::int64_t);

void decay_to(CodedContents& contents, Time time) {
  if (!is_valid(time)) throw UsageError(kInvalidTimeMessage);
  if (time < contents.newest) {
    throw UsageError(
        fmt::format("{} is before the newest row, at {}; a sketch cannot take later rows back out",
                    format_time(time), format_time(contents.newest)));
  }
  const double factor = power_of_two(contents.landmark - half_lives_until(contents, time)) /
                        growth_within(contents, time);
  scale(contents, factor);
  for (Margin& margin : contents.margins) scale(margin.table, factor);
}

}  // namespace subsum::detail
