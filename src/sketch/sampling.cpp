#include "sketch/sampling.h"

#include <algorithm>
#include <numeric>

namespace subsum::detail {

double find_threshold(std::span<const double> sizes, std::size_t target) {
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

std::vector<std::uint32_t> pivotal_sample(std::span<const double> probabilities, std::size_t target,
                                          Random& random) {
  // Pivotal sampling sets neighbours against each other, so in arrival order periodic data would
  // have more variance than the intervals allow for.
  std::vector<std::uint32_t> order(probabilities.size());
  std::iota(order.begin(), order.end(), 0);
  random.shuffle(std::span(order));

  // One undecided item holds the leftover probability and duels each next item. If they have
  // under 1 together, one takes it all and the other is dropped; otherwise one is picked and the
  // other keeps the excess. Written without branches, because each would be a coin flip.
  std::vector<std::uint32_t> picked(probabilities.size() + 1);
  std::size_t count = 0;
  std::uint32_t holder = order.front();
  double held = probabilities[holder];
  for (const std::uint32_t item : std::span(order).subspan(1)) {
    const double probability = probabilities[item];
    const double both = held + probability;
    const auto excess = static_cast<double>(both >= 1);
    const double draw = random.uniform() * std::min(both, 2 - both);
    const bool item_holds = draw <= probability + excess * (1 - 2 * probability);
    const std::uint32_t swap = (holder ^ item) & (0U - static_cast<std::uint32_t>(item_holds));
    picked[count] = item ^ swap;
    count += static_cast<std::size_t>(both >= 1);
    holder ^= swap;
    held = both - excess;
  }
  // The last holder has 0 or 1 up to rounding; the count tells which.
  picked[count] = holder;
  picked.resize(std::min(count + 1, target));
  return picked;
}

}  // namespace subsum::detail
