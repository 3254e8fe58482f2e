#include "sketch/state/imbalance.h"

#include <cmath>

namespace subsum::detail {

const std::vector<double>* squares_of(const std::optional<Imbalances>& imbalances,
                                      FeatureColumns columns) {
  if (!imbalances) return nullptr;
  const auto found = imbalances->find(columns);
  return found == imbalances->end() ? nullptr : &found->second;
}

void add_imbalances(std::optional<Imbalances>& ours, const std::optional<Imbalances>& theirs,
                    bool correlated) {
  if (!theirs) return;
  if (!ours) {
    ours = theirs;
    return;
  }
  std::erase_if(*ours, [&](const auto& entry) { return !theirs->contains(entry.first); });
  for (auto& [columns, lanes] : *ours) {
    const std::vector<double>& more = theirs->at(columns);
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
      lanes[lane] = correlated ? std::pow(std::sqrt(lanes[lane]) + std::sqrt(more[lane]), 2)
                               : lanes[lane] + more[lane];
    }
  }
}

}  // namespace subsum::detail
