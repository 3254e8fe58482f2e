// Compiled once for each instruction set and chosen at run time.

#include "sketch/stream/pending_values.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sketch/stream/pending_values.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Value i is added in stripe i % 8 whatever the vector width, so that every instruction set rounds
// alike.
constexpr std::size_t kStripes = 8;

// Does what `Totals::add` does within each stripe, and then adds the stripes to `totals`.
void add_striped(std::span<const double> values, Totals& totals) {
  const hn::CappedTag<double, kStripes> lanes;
  const std::size_t striped = values.size() / kStripes * kStripes;
  for (std::size_t first = 0; first < kStripes; first += hn::Lanes(lanes)) {
    auto rounded = hn::Zero(lanes);
    auto residue = rounded;
    auto magnitude = rounded;
    auto least = hn::Set(lanes, Totals().min);
    auto greatest = hn::Set(lanes, Totals().max);
    for (std::size_t at = first; at < striped; at += kStripes) {
      // Adding 0 turns -0 into 0. Instruction sets disagree on which of the two is the minimum.
      const auto term = hn::Add(hn::LoadU(lanes, &values[at]), hn::Zero(lanes));
      const auto sum = hn::Add(rounded, term);
      const auto absorbed = hn::Sub(sum, rounded);
      residue = hn::Add(residue,
                        hn::Add(hn::Sub(rounded, hn::Sub(sum, absorbed)), hn::Sub(term, absorbed)));
      rounded = sum;
      magnitude = hn::Add(magnitude, hn::Abs(term));
      least = hn::Min(least, term);
      greatest = hn::Max(greatest, term);
    }
    std::array<std::array<double, kStripes>, 5> parts;
    hn::StoreU(rounded, lanes, parts[0].data());
    hn::StoreU(residue, lanes, parts[1].data());
    hn::StoreU(magnitude, lanes, parts[2].data());
    hn::StoreU(least, lanes, parts[3].data());
    hn::StoreU(greatest, lanes, parts[4].data());
    for (std::size_t lane = 0; lane < hn::Lanes(lanes); ++lane)
      totals.add(
          {{parts[0][lane], parts[1][lane]}, {}, parts[2][lane], parts[3][lane], parts[4][lane]});
  }
  for (const double value : values.subspan(striped)) totals.add(value);
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

HWY_EXPORT(add_striped);

void PendingValues::add(std::span<const double> values, Totals& totals) {
  while (!values.empty()) {
    const auto part = values.first(std::min(values.size(), kRun - values_.size()));
    values_.insert(values_.end(), part.begin(), part.end());
    if (values_.size() == kRun) flush(totals);
    values = values.subspan(part.size());
  }
}

void PendingValues::copy_into(Totals& totals) const {
  if (!values_.empty()) HWY_DYNAMIC_DISPATCH(add_striped)(values_, totals);
}

}  // namespace subsum::detail
#endif
