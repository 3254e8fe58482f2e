#include "sketch/balance.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>

namespace subsum::detail {
namespace {

// Strict neighbours would alternate in step with patterns such as id % 2, and double their
// variance. Shuffling short runs breaks that and keeps most of what sorting gives.
constexpr std::size_t kShuffledRun = 16;

// What an item adds to each balanced lane if it is picked, in units of the lane's typical pick.
template <std::size_t kLanes>
using Load = std::array<float, kLanes>;

template <std::size_t kLanes>
float dot(const Load<kLanes>& left, const Load<kLanes>& right) {
  float sum = 0;
  for (std::size_t lane = 0; lane < kLanes; ++lane) sum += left[lane] * right[lane];
  return sum;
}

template <std::size_t kLanes>
void add_scaled(Load<kLanes>& target, const Load<kLanes>& load, float factor) {
  for (std::size_t lane = 0; lane < kLanes; ++lane) target[lane] += factor * load[lane];
}

// Rounding is not balanced, so it is made fine enough to leave about 0.1% of the variance.
int bits_for(std::size_t items_per_pick) {
  return std::clamp(static_cast<int>(std::bit_width(items_per_pick)) + 1, 4, 14);
}

// The count, then the sums, then the NULL counts, as far as there is room.
std::vector<std::size_t> lanes_to_balance(const Contents& contents) {
  std::vector<std::size_t> lanes{kCountLane};
  for (std::size_t metric = 0; metric < contents.totals.size(); ++metric) {
    if (contents.totals[metric].magnitude > 0) lanes.push_back(sum_lane(metric));
  }
  for (std::size_t metric = 0; metric < contents.totals.size(); ++metric) {
    if (contents.totals[metric].has_nulls()) lanes.push_back(null_lane(metric));
  }
  return lanes;
}

template <std::size_t kLanes>
class Balancer {
 public:
  Balancer(Contents& contents, std::span<const std::uint32_t> light,
           std::span<const double> probabilities, std::size_t target, Effort effort)
      : random_(contents.random),
        target_(target),
        bits_(bits_for(light.size() / target)),
        effort_(effort),
        features_(contents.bins.keys, contents.schema, light, probabilities, effort),
        lanes_(lanes_to_balance(contents)),
        lane_count_(contents.bins.lanes.size()),
        loads_(light.size()) {
    probabilities_.reserve(light.size());
    for (const std::uint32_t position : features_.order)
      probabilities_.push_back(probabilities[position]);
    for (std::size_t lane = 0; lane < std::min(kLanes, lanes_.size()); ++lane)
      measure_loads(contents.bins, light, lane);
  }

  std::vector<std::uint32_t> sample() {
    std::vector<std::uint32_t> items(loads_.size());
    std::iota(items.begin(), items.end(), 0);
    for (std::size_t first = 0, size = 1 + random_.below(kShuffledRun); first < items.size();
         first += size, size = kShuffledRun) {
      random_.shuffle(std::span(items).subspan(first, std::min(size, items.size() - first)));
    }
    round_chances(items);
    for (int bit = 0; bit < bits_; ++bit) {
      std::erase_if(items, [&](std::uint32_t item) { return chances_[item] == 0; });
      clear_bit(items, bit);
    }
    std::erase_if(items, [&](std::uint32_t item) { return chances_[item] == 0; });
    return items;
  }

  [[nodiscard]] std::uint32_t position_of(std::uint32_t item) const {
    return features_.order[item];
  }

  // The errors that this very sample has, summarised for each feature.
  Imbalances imbalances(std::span<const std::uint32_t> picked) {
    std::vector<Load<kLanes>> errors(features_.expected.size());
    std::vector<bool> is_picked(loads_.size());
    for (const std::uint32_t item : picked) is_picked[item] = true;
    for (std::uint32_t item = 0; item < loads_.size(); ++item) {
      const auto surplus = static_cast<float>((is_picked[item] ? 1 : 0) - probabilities_[item]);
      for (const std::uint32_t cell : features_.cells_of(item))
        add_scaled(errors[cell], loads_[item], surplus);
    }
    Imbalances imbalances;
    for (const Features::Feature& feature : features_.list) {
      if (!feature.columns) continue;
      std::vector<double>& lanes = imbalances[*feature.columns];
      lanes.resize(lane_count_);
      for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
        lanes[lanes_[lane]] =
            lane < kLanes ? typical_square(feature, errors, lane) * units_[lane] * units_[lane]
                          : std::numeric_limits<double>::infinity();
      }
    }
    return imbalances;
  }

 private:
  struct Pair {
    std::uint32_t first;
    std::uint32_t second;
    float direction;  // 1 if the first goes up and the second down, -1 for the reverse.
  };

  void measure_loads(const Bins& bins, std::span<const std::uint32_t> light, std::size_t lane) {
    const Lane& source = bins.lanes[lanes_[lane]];
    const auto load = [&](std::size_t item) {
      return source.estimate(light[features_.order[item]]) / probabilities_[item];
    };
    double squares = 0;
    for (std::size_t item = 0; item < light.size(); ++item)
      squares += probabilities_[item] * load(item) * load(item);
    units_[lane] = std::sqrt(squares / static_cast<double>(target_));
    // NULLs are rows, and matter only as much as rows do.
    if (lane > 0 && lanes_[lane] % 2 == 0) units_[lane] = units_[0];
    if (units_[lane] == 0) return;
    for (std::size_t item = 0; item < light.size(); ++item)
      loads_[item][lane] = static_cast<float>(load(item) / units_[lane]);
  }

  // Systematic rounding to whole numbers out of 2^bits keeps each expectation, and the sum.
  void round_chances(std::span<const std::uint32_t> items) {
    const std::uint64_t certain = std::uint64_t{1} << bits_;
    const std::uint64_t all = target_ * certain;
    chances_.resize(items.size());
    double reached = 1 - random_.uniform();
    std::uint64_t given = 0;
    for (const std::uint32_t item : items) {
      reached += probabilities_[item] * static_cast<double>(certain);
      const std::uint64_t due =
          item == items.back() ? all : std::min(all, static_cast<std::uint64_t>(reached));
      chances_[item] = static_cast<std::uint16_t>(std::min(certain, due - given));
      given += chances_[item];
    }
  }

  // Pairs up the items that have this bit set, and moves the bit from one of each pair to the
  // other.
  void clear_bit(std::span<const std::uint32_t> items, int bit) {
    const int amount = 1 << bit;
    std::vector<Pair> pairs;
    std::optional<std::uint32_t> waiting;
    for (const std::uint32_t item : items) {
      if ((chances_[item] & amount) == 0) continue;
      if (waiting) pairs.push_back({*waiting, item, 0});
      waiting = waiting ? std::nullopt : std::optional(item);
    }
    // The sum is even, unless floating-point error cost the last item a unit.
    if (waiting) chances_[*waiting] = static_cast<std::uint16_t>(chances_[*waiting] - amount);

    // A bit's share of the variance doubles with each step up, and the pairs get fewer.
    choose_directions(pairs,
                      effort_ == Effort::kQuick ? 1 : std::max(1, 8 - 3 * (bits_ - 1 - bit)));

    // This one fair coin makes every item's move average to zero, whatever chose the directions.
    const int coin = random_.below(2) == 0 ? amount : -amount;
    for (const Pair& pair : pairs) {
      const int move = pair.direction > 0 ? coin : -coin;
      chances_[pair.first] = static_cast<std::uint16_t>(chances_[pair.first] + move);
      chances_[pair.second] = static_cast<std::uint16_t>(chances_[pair.second] - move);
    }
  }

  // Greedily lowers the sum over cells of importance times squared imbalance.
  void choose_directions(std::span<Pair> pairs, int sweeps) {
    pulls_.assign(features_.importance.size(), {});
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      for (Pair& pair : pairs) {
        if (sweep > 0) apply(pair, -pair.direction);
        const float pull = pull_on(pair.first) - pull_on(pair.second);
        pair.direction = pull == 0 ? (random_.below(2) == 0 ? 1 : -1) : std::copysign(1.0F, -pull);
        apply(pair, pair.direction);
      }
    }
  }

  [[nodiscard]] float pull_on(std::uint32_t item) const {
    Load<kLanes> pull{};
    for (const std::uint32_t cell : features_.cells_of(item)) add_scaled(pull, pulls_[cell], 1);
    return dot(pull, loads_[item]);
  }

  void apply(const Pair& pair, float direction) {
    for (const auto& [item, sign] :
         {std::pair(pair.first, direction), std::pair(pair.second, -direction)}) {
      const Load<kLanes> load = loads_[item];
      for (const std::uint32_t cell : features_.cells_of(item))
        add_scaled(pulls_[cell], load, sign * features_.importance[cell]);
    }
  }

  // The mean square over cells of some size, or that weighted by size if large cells fare worse.
  // With few cells it may be tiny by luck, so it is at least the variance of rounding a count.
  [[nodiscard]] double typical_square(const Features::Feature& feature,
                                      std::span<const Load<kLanes>> errors,
                                      std::size_t lane) const {
    double typical = feature.first_cell == feature.end_cell ? Features::kSmallestCell : 1.0 / 12;
    for (const double cap : {2.0, HUGE_VAL}) {
      double squares = 0;
      double weights = 0;
      for (std::uint32_t cell = feature.first_cell; cell < feature.end_cell; ++cell) {
        const double weight = std::min(cap, features_.expected[cell] * features_.expected[cell]);
        squares += weight * errors[cell][lane] * errors[cell][lane];
        weights += weight;
      }
      if (weights > 0) typical = std::max(typical, squares / weights);
    }
    return typical;
  }

  Random& random_;
  std::vector<double> probabilities_;
  std::size_t target_;
  int bits_;
  Effort effort_;
  Features features_;
  std::vector<std::size_t> lanes_;
  std::size_t lane_count_;
  std::array<double, kLanes> units_{};
  std::vector<Load<kLanes>> loads_;
  std::vector<std::uint16_t> chances_;
  std::vector<Load<kLanes>> pulls_;  // Each cell's imbalance times its importance.
};

}  // namespace

std::vector<std::uint32_t> balanced_sample(Contents& contents, std::span<const std::uint32_t> light,
                                           std::span<const double> probabilities,
                                           std::size_t target, Effort effort) {
  const auto run = [&](auto balancer) {
    std::vector<std::uint32_t> picked = balancer.sample();
    add_imbalances(contents.imbalances, balancer.imbalances(picked), false);
    for (std::uint32_t& item : picked) item = balancer.position_of(item);
    return picked;
  };
  const std::size_t lanes = lanes_to_balance(contents).size();
  if (lanes == 1) return run(Balancer<1>(contents, light, probabilities, target, effort));
  if (lanes <= 4) return run(Balancer<4>(contents, light, probabilities, target, effort));
  return run(Balancer<kMostBalancedLanes>(contents, light, probabilities, target, effort));
}

}  // namespace subsum::detail
