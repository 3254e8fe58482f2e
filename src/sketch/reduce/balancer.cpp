#include "sketch/reduce/balancer.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>
#include <utility>

namespace subsum::detail {
namespace {

// Items are shuffled in runs of this tuned length before they are paired. Pairing in strictly
// sorted order would line up with patterns such as id % 2, and double their variance. Short runs
// break that and keep most of the benefit of sorting.
constexpr std::size_t kShuffledRun = 16;

constexpr std::size_t kItemsAhead = 8;  // A tuned prefetch distance.

// Compilers do not reliably turn loops this short into vector code.
using FourFloats [[gnu::vector_size(4 * sizeof(float))]] = float;

// What an item adds to each balanced lane if it is picked, in units of the lane's typical pick.
template <std::size_t kLanes>
struct Load {
  using Part = std::conditional_t<kLanes == 1, float, FourFloats>;
  using Lanes = std::array<float, kLanes>;

  std::array<Part, sizeof(Lanes) / sizeof(Part)> parts{};

  float operator[](std::size_t lane) const { return std::bit_cast<Lanes>(parts)[lane]; }

  void set(std::size_t lane, float value) {
    std::memcpy(reinterpret_cast<char*>(&parts) + lane * sizeof value, &value, sizeof value);
  }

  void add(const Load& other, float factor = 1) {
    for (std::size_t part = 0; part < parts.size(); ++part)
      parts[part] += factor * other.parts[part];
  }

  [[nodiscard]] float dot(Load other) const {
    for (std::size_t part = 0; part < parts.size(); ++part) other.parts[part] *= parts[part];
    float sum = other[0];
    for (std::size_t lane = 1; lane < kLanes; ++lane) sum += other[lane];
    return sum;
  }
};

// The lanes worth balancing, most important first: the count, the sums, the NULL counts. Only the
// first kMostBalancedLanes are balanced.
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

// An item is a light bin, numbered as in Features.
template <std::size_t kLanes>
class Balancer {
 public:
  Balancer(const Contents& contents, const Share& share, Random random, Effort effort)
      : random_(random),
        share_(share),
        bits_(share.bits),
        effort_(effort),
        features_(contents, share.bins, share.probabilities, effort),
        lanes_(lanes_to_balance(contents)),
        lane_count_(contents.bins.lanes.size()),
        loads_(share.bins.size()) {
    probabilities_.reserve(share.bins.size());
    for (const std::uint32_t position : features_.order)
      probabilities_.push_back(share.probabilities[position]);
    for (std::size_t lane = 0; lane < std::min(kLanes, lanes_.size()); ++lane)
      measure_loads(contents.bins, share.bins, lane);
    for (std::size_t place = 0; const Features::Feature& feature : features_.list) {
      if (feature.is_large()) large_features_.push_back(place);
      place += feature.first_slice < feature.end_slice ? 1 : 0;
    }
  }

  BlockSample sample() && {
    std::vector<std::uint32_t> items(loads_.size());
    std::iota(items.begin(), items.end(), 0);
    for (std::size_t first = 0, size = 1 + random_.below(kShuffledRun); first < items.size();
         first += size, size = kShuffledRun) {
      random_.shuffle(std::span(items).subspan(first, std::min(size, items.size() - first)));
    }
    round_chances(items);
    for (int bit = 0; bit < bits_; ++bit) clear_bit(items_with_bit(items, 1 << bit), bit);
    BlockSample drawn{items_with_bit(items, 1 << bits_), std::move(undecided_), {}};
    drawn.imbalances = imbalances(drawn.picked);
    for (std::uint32_t& item : drawn.picked) item = features_.order[item];
    return drawn;
  }

 private:
  // Measures the errors of the slices in the sample `picked`, and summarises them for each feature.
  Imbalances imbalances(std::span<const std::uint32_t> picked) {
    std::vector<Load<kLanes>> errors(features_.expected.size());
    std::vector<std::uint8_t> is_picked(loads_.size());
    for (const std::uint32_t item : picked) is_picked[item] = 1;
    for (std::uint32_t item = 0; item < loads_.size(); ++item) {
      if (item + kItemsAhead < loads_.size())
        prefetch_totals(static_cast<std::uint32_t>(item + kItemsAhead), errors.data());
      const auto surplus = static_cast<float>(is_picked[item] - probabilities_[item]);
      const Load<kLanes> load = loads_[item];
      for (const std::uint32_t slice : features_.slices_of(item)) errors[slice].add(load, surplus);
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

  // Those of `items` whose chance has the bit `amount` set. Branch-free, because the bit is
  // unpredictable.
  [[nodiscard]] std::vector<std::uint32_t> items_with_bit(std::span<const std::uint32_t> items,
                                                          int amount) const {
    std::vector<std::uint32_t> found(items.size());
    std::size_t count = 0;
    for (const std::uint32_t item : items) {
      found[count] = item;
      count += static_cast<std::size_t>((chances_[item] & amount) != 0);
    }
    found.resize(count);
    return found;
  }

  void measure_loads(const Bins& bins, std::span<const std::uint32_t> light, std::size_t lane) {
    const Lane& source = bins.lanes[lanes_[lane]];
    std::vector<double> loads(light.size());
    double squares = 0;
    for (std::size_t item = 0; item < light.size(); ++item) {
      loads[item] = source.estimate(light[features_.order[item]]) / probabilities_[item];
      squares += probabilities_[item] * loads[item] * loads[item];
    }
    units_[lane] =
        std::sqrt(squares / std::max(1.0, std::ldexp(static_cast<double>(share_.chances), -bits_)));
    // A NULL count counts rows, so it uses the count's unit. Rare NULLs would otherwise weigh too
    // much.
    if (lane > 0 && !is_sum_lane(lanes_[lane])) units_[lane] = units_[0];
    if (units_[lane] == 0) return;
    for (std::size_t item = 0; item < light.size(); ++item)
      loads_[item].set(lane, static_cast<float>(loads[item] / units_[lane]));
  }

  // Systematic rounding to whole numbers out of 2^bits keeps each expectation, and the sum.
  void round_chances(std::span<const std::uint32_t> items) {
    const std::uint64_t certain = std::uint64_t{1} << bits_;
    const std::uint64_t all = share_.chances;
    chances_.resize(items.size());
    double reached = share_.start;
    std::uint64_t given = 0;
    for (const std::uint32_t item : items) {
      reached += probabilities_[item] * static_cast<double>(certain);
      const std::uint64_t due =
          item == items.back() ? all : std::min(all, static_cast<std::uint64_t>(reached));
      chances_[item] = static_cast<std::uint16_t>(std::min(certain, due - given));
      given += chances_[item];
    }
  }

  // Clears this bit, which all of `items` have set. In each pair of neighbours, one chance goes up
  // by the bit's value and the other goes down.
  void clear_bit(std::span<const std::uint32_t> items, int bit) {
    const int amount = 1 << bit;
    const auto move = [&](std::uint32_t item, int by) {
      chances_[item] = static_cast<std::uint16_t>(chances_[item] + by);
    };
    if (items.size() % 2 == 1)
      undecided_.push_back(
          {features_.order[items.back()], std::exchange(chances_[items.back()], 0)});

    // The highest bits get more sweeps, by a tuned rule: each has twice the variance of the bit
    // below it, and fewer pairs.
    const std::vector<float> directions = choose_directions(
        items, effort_ == Effort::kQuick ? 1 : std::max(1, 8 - 3 * (bits_ - 1 - bit)));

    // This one fair coin makes every item's move average to zero, whatever chose the directions.
    const int coin = random_.below(2) == 0 ? amount : -amount;
    for (std::size_t pair = 0; pair < directions.size(); ++pair) {
      const int up = static_cast<int>(directions[pair]) * coin;
      move(items[2 * pair], up);
      move(items[2 * pair + 1], -up);
    }
  }

  // For each pair, 1 if the first goes up and the second down, or -1 for the reverse. It greedily
  // lowers the sum over slices of importance times squared imbalance. An item's pull is how fast
  // that sum grows as its chance goes up.
  std::vector<float> choose_directions(std::span<const std::uint32_t> items, int sweeps) {
    std::vector<float> directions(items.size() / 2);
    pulls_.assign(features_.importance.size(), {});
    const auto pull_on_pair = [&](std::size_t pair) {
      return pull_between(items[2 * pair], items[2 * pair + 1]);
    };
    const auto direction_against = [&](float pull) -> float {
      return pull == 0 ? (random_.below(2) == 0 ? 1 : -1) : std::copysign(1.0F, -pull);
    };
    std::vector<float> self_pulls(sweeps > 1 ? directions.size() : 0);
    for (std::size_t pair = 0; pair < directions.size(); ++pair) {
      prefetch_after(items, pair);
      const float pull = pull_on_pair(pair);
      directions[pair] = direction_against(pull);
      apply(items[2 * pair], items[2 * pair + 1], directions[pair]);
      if (sweeps > 1) self_pulls[pair] = (pull_on_pair(pair) - pull) * directions[pair];
    }
    // Later sweeps choose each direction again, given all the other pairs. Few directions change.
    for (int sweep = 1; sweep < sweeps; ++sweep) {
      for (std::size_t pair = 0; pair < directions.size(); ++pair) {
        prefetch_after(items, pair);
        const float direction =
            direction_against(pull_on_pair(pair) - directions[pair] * self_pulls[pair]);
        if (direction != std::exchange(directions[pair], direction))
          apply(items[2 * pair], items[2 * pair + 1], 2 * direction);
      }
    }
    return directions;
  }

  // These must be inlined: GCC drops a call that does nothing but prefetch.
  [[gnu::always_inline]] void prefetch(std::uint32_t item) const {
    const std::span<const std::uint32_t> slices = features_.slices_of(item);
    __builtin_prefetch(slices.data());
    __builtin_prefetch(slices.data() + slices.size());
    __builtin_prefetch(&loads_[item]);
  }

  // Only for the features that have too many slices to stay in the cache.
  [[gnu::always_inline]] void prefetch_totals(std::uint32_t item,
                                              const Load<kLanes>* totals) const {
    const std::span<const std::uint32_t> slices = features_.slices_of(item);
    for (const std::size_t feature : large_features_) {
      __builtin_prefetch(totals + slices[feature]);
      __builtin_prefetch(&features_.importance[slices[feature]]);
    }
  }

  [[gnu::always_inline]] void prefetch_after(std::span<const std::uint32_t> items,
                                             std::size_t pair) const {
    for (const std::size_t at : {2 * pair, 2 * pair + 1}) {
      prefetch(items[std::min(at + 2 * kItemsAhead, items.size() - 1)]);
      prefetch_totals(items[std::min(at + kItemsAhead, items.size() - 1)], pulls_.data());
    }
  }

  // The pull on the first item, less that on the second. It reads the features from last to first.
  // The first ones have few slices, so the previous pair's stores to them may not have finished.
  [[nodiscard]] float pull_between(std::uint32_t first, std::uint32_t second) const {
    const std::array slices{features_.slices_of(first).data(), features_.slices_of(second).data()};
    const Load<kLanes>* const pulls = pulls_.data();
    std::array<Load<kLanes>, 4> sums;  // Two for each item, so that additions need not wait.
    std::size_t left = features_.width;
    for (; left >= 2; left -= 2) {
      for (std::size_t sum = 0; sum < sums.size(); ++sum)
        sums[sum].add(pulls[slices[sum / 2][left - 1 - sum % 2]]);
    }
    for (std::size_t item = 0; item < 2; ++item) {
      if (left == 1) sums[2 * item].add(pulls[slices[item][0]]);
      sums[2 * item].add(sums[2 * item + 1]);
    }
    return sums[0].dot(loads_[first]) - sums[2].dot(loads_[second]);
  }

  void apply(std::uint32_t first, std::uint32_t second, float direction) {
    Load<kLanes> up;
    Load<kLanes> down;
    up.add(loads_[first], direction);
    down.add(loads_[second], -direction);
    const std::span<const std::uint32_t> ups = features_.slices_of(first);
    const std::span<const std::uint32_t> downs = features_.slices_of(second);
    Load<kLanes>* const pulls = pulls_.data();
    const float* const importance = features_.importance.data();
    for (std::size_t feature = 0; feature < ups.size(); ++feature) {
      pulls[ups[feature]].add(up, importance[ups[feature]]);
      pulls[downs[feature]].add(down, importance[downs[feature]]);
    }
  }

  // A heuristic for the typical squared error of a feature's slices, which grows with a slice until
  // it gets its full importance. It is the largest of three weighted means: of all but the smallest
  // slices, of the full ones, and one that favours the largest. With few slices all may be tiny by
  // luck, so the floor is 1/12, the variance of rounding a count. A feature whose slices were all
  // too small to balance gets `smallest_slice`.
  [[nodiscard]] double typical_square(const Features::Feature& feature,
                                      std::span<const Load<kLanes>> errors,
                                      std::size_t lane) const {
    double typical = feature.first_slice == feature.end_slice ? features_.smallest_slice : 1.0 / 12;
    std::array<double, 3> squares{};
    std::array<double, 3> sums{};
    for (std::uint32_t slice = feature.first_slice; slice < feature.end_slice; ++slice) {
      const double size = features_.expected[slice];
      const std::array weights{std::min(2.0, size * size), size >= kFullSlice ? 1.0 : 0.0,
                               size * size};
      for (std::size_t mean = 0; mean < weights.size(); ++mean) {
        squares[mean] += weights[mean] * errors[slice][lane] * errors[slice][lane];
        sums[mean] += weights[mean];
      }
    }
    for (std::size_t mean = 0; mean < sums.size(); ++mean) {
      if (sums[mean] > 0) typical = std::max(typical, squares[mean] / sums[mean]);
    }
    return typical;
  }

  Random random_;
  const Share& share_;
  std::vector<double> probabilities_;
  int bits_;
  Effort effort_;
  Features features_;
  std::vector<std::size_t> large_features_;  // Their places among an item's slices.
  std::vector<std::size_t> lanes_;
  std::size_t lane_count_;
  std::array<double, kLanes> units_{};
  std::vector<Load<kLanes>> loads_;
  std::vector<std::uint16_t> chances_;
  std::vector<Undecided> undecided_;
  std::vector<Load<kLanes>> pulls_;  // Each slice's imbalance times its importance.
};

}  // namespace

BlockSample sample_of(const Contents& contents, const Share& share, Random random, Effort effort) {
  const std::size_t lanes = lanes_to_balance(contents).size();
  if (lanes == 1) return Balancer<1>(contents, share, random, effort).sample();
  if (lanes <= 4) return Balancer<4>(contents, share, random, effort).sample();
  return Balancer<kMostBalancedLanes>(contents, share, random, effort).sample();
}

}  // namespace subsum::detail
