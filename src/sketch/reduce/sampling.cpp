#include "sketch/reduce/sampling.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>

#include "base/distinct.h"

namespace subsum::detail {

double find_threshold(std::span<const double> sizes, std::size_t target) {
  assert(target > 0 && sizes.size() > target);
  assert(std::ranges::none_of(sizes, [](double size) { return size < 0; }));
  // Each round sets aside the sizes that are surely heavy, which lowers the threshold for the
  // rest. The light ones are summed afresh: subtracting heavy ones would cancel their digits.
  double threshold = std::reduce(sizes.begin(), sizes.end()) / static_cast<double>(target);
  for (std::size_t known_heavy = 0;;) {
    std::size_t heavy = 0;
    double light_total = 0;
    for (const double size : sizes) {
      const bool is_heavy = size >= threshold;
      heavy += static_cast<std::size_t>(is_heavy);
      light_total += size * static_cast<double>(!is_heavy);
    }
    if (heavy <= known_heavy || heavy >= target) return threshold;
    known_heavy = heavy;
    threshold = light_total / static_cast<double>(target - heavy);
  }
}

bool are_probabilities_for(std::span<const double> probabilities, std::size_t target) {
  const double sum = std::reduce(probabilities.begin(), probabilities.end());
  // A forged file can make the sizes overflow, and the probabilities then come out as 0 or NaN.
  // That is bad input rather than a caller's mistake.
  if (sum == 0 || std::isnan(sum)) return true;
  return std::abs(sum - static_cast<double>(target)) <= 1e-6 * sum &&
         std::ranges::all_of(probabilities,
                             [](double chance) { return chance >= 0 && chance <= 1; });
}

std::vector<std::uint32_t> pivotal_sample(std::span<const double> probabilities, std::size_t target,
                                          Random& random) {
  assert(target > 0 && are_probabilities_for(probabilities, target));
  // The order is random because pivotal sampling makes neighbours compete. In arrival order,
  // periodic data would have more variance than the intervals allow for.
  std::vector<std::uint32_t> order(probabilities.size());
  std::iota(order.begin(), order.end(), 0);
  random.shuffle(std::span(order));

  // One undecided item, the holder, has the leftover probability and competes with each next item.
  // If their sum is under 1, one of them takes it all and the other is dropped. Otherwise one is
  // picked and the other holds the excess. Branch-free, because the outcomes are unpredictable.
  // Fixed point has lower latency than floating point, and each step depends on the last.
  constexpr int kBits = 62;
  constexpr std::uint64_t kOne = std::uint64_t{1} << kBits;
  const auto chance_of = [&](std::uint32_t item) {
    return static_cast<std::uint64_t>(
        static_cast<std::int64_t>(probabilities[item] * static_cast<double>(kOne)));
  };
  std::vector<std::uint32_t> picked(probabilities.size() + 1);
  std::size_t count = 0;
  std::uint32_t holder = order.front();
  std::uint64_t held = std::min(chance_of(holder), kOne - 1);
  Random draws(random.next());  // A copy can stay in a register.
  for (std::size_t at = 1; at < order.size(); ++at) {
    __builtin_prefetch(&probabilities[order[std::min(at + kAhead, order.size() - 1)]]);
    const std::uint32_t item = order[at];
    const std::uint64_t chance = chance_of(item);
    const std::uint64_t both = held + chance;
    const std::uint64_t is_over = both >> kBits;
    const auto mirrored = [&](std::uint64_t value, std::uint64_t whole) {
      return value + ((whole - 2 * value) & (0 - is_over));
    };
    const bool item_holds = draws.below(mirrored(both, 2 * kOne)) < mirrored(chance, kOne);
    const std::uint32_t swap = (holder ^ item) & (0U - static_cast<std::uint32_t>(item_holds));
    picked[count] = item ^ swap;
    count += is_over;
    holder ^= swap;
    held = both % kOne;
  }
  // The last holder is left with probability 0 or 1, up to rounding. It is picked if the sample is
  // still one short.
  picked[count] = holder;
  picked.resize(std::min(count + 1, target));
  return picked;
}

}  // namespace subsum::detail
