// Sample and hold. Every row gets a uniform random rank, and a key is held if it has a row ranked
// below the rate p, which is the lowest rank that had to be left out. Let J be the position, among
// a key's rows, of the first one ranked below p. The number of its rows from J on, plus 1/p - 1, is
// an unbiased estimate of its count.

#include <cmath>
#include <map>

#include "classic/state.h"

namespace subsum::classic {
namespace {

// Counts each key's rows from J on. When the rate falls to the rank of row J, it draws a later J.
class AdaptiveState : public detail::SummaryState {
 public:
  AdaptiveState(std::size_t bins, detail::Random random)
      : limit_(detail::checked_bins(bins)), random_(random) {}

  void update(std::string_view key) override {
    if (const auto found = counts_.find(key); found != counts_.end()) {
      ++found->second;
      return;
    }
    const double rank = random_.uniform();
    if (rank > rate_) return;
    by_rank_.emplace(rank, &*counts_.emplace(key, 1).first);
    while (counts_.size() > limit_) lower_rate();
  }

  [[nodiscard]] std::vector<Bin> counts() const override {
    std::vector<Bin> bins;
    for (const auto& [key, count] : counts_) bins.push_back({key, count + 1 / rate_ - 1});
    return bins;
  }

 private:
  void lower_rate() {
    auto highest = by_rank_.extract(std::prev(by_rank_.end()));
    rate_ = highest.key();
    auto& [key, count] = *highest.mapped();
    count -= 1 + std::floor(std::log(random_.uniform()) / std::log1p(-rate_));  // Geometric.
    if (count < 1) {
      counts_.erase(counts_.find(key));
    } else {
      highest.key() = rate_ * random_.uniform();
      by_rank_.insert(std::move(highest));
    }
  }

  std::size_t limit_;
  detail::Random random_;
  double rate_ = 1;
  detail::TextMap<double> counts_;
  std::multimap<double, detail::TextMap<double>::value_type*> by_rank_;
};

// Counts every row since the key was admitted, grouped by the rate when the row arrived, and
// averages the estimate over all the possible values of J.
class StepState : public detail::SummaryState {
 public:
  StepState(std::size_t bins, detail::Random random)
      : limit_(detail::checked_bins(bins)), random_(random) {}

  void update(std::string_view key) override {
    const double rank = random_.uniform();
    auto found = held_.find(key);
    if (found == held_.end()) {
      if (rank > rate_) return;
      found = held_.emplace(key, Held{rank, {}}).first;
      by_rank_.emplace(rank, &*found);
    }
    Held& held = found->second;
    held.lowest_rank = std::min(held.lowest_rank, rank);
    if (held.steps.empty() || held.steps.back().rate != rate_) held.steps.push_back({rate_, 0});
    ++held.steps.back().rows;
    while (held_.size() > limit_) evict_or_refile();
  }

  [[nodiscard]] std::vector<Bin> counts() const override {
    std::vector<Bin> bins;
    for (const auto& [key, held] : held_) bins.push_back({key, estimate(held.steps)});
    return bins;
  }

 private:
  struct Step {
    double rate;
    double rows;
  };
  struct Held {
    double lowest_rank;
    std::vector<Step> steps;
  };

  // `by_rank_` is updated lazily, so a key's rank there may be too high. Evicts the highest key if
  // its rank is current, and otherwise files it under the current one.
  void evict_or_refile() {
    auto highest = by_rank_.extract(std::prev(by_rank_.end()));
    const auto& [key, held] = *highest.mapped();
    if (held.lowest_rank == highest.key()) {
      rate_ = held.lowest_rank;
      held_.erase(held_.find(key));
    } else {
      highest.key() = held.lowest_rank;
      by_rank_.insert(std::move(highest));
    }
  }

  // Conditions on what is known: the key's first row was admitted, and its lowest rank stayed under
  // each later rate. above[i] is the probability of that history so far, together with a lowest
  // rank of at least rates[i].
  [[nodiscard]] double estimate(const std::vector<Step>& steps) const {
    std::vector<double> rates;
    std::vector<double> above;
    for (std::size_t step = 1; step <= steps.size(); ++step) {
      rates.push_back(step < steps.size() ? steps[step].rate : rate_);
      above.push_back(1 - rates.back() / steps.front().rate);
    }
    double found = rate_ / steps.front().rate;  // The probability that J is among the rows so far.
    double positions = found;                   // The same, weighted by J.
    double rows = 1;
    for (std::size_t step = 0; step < steps.size(); ++step) {
      const double more = steps[step].rows - (step == 0 ? 1 : 0);
      if (above.back() > 1e-14 * found) {
        const double all_miss = std::pow(1 - rate_, more);
        found += above.back() * (1 - all_miss);
        positions += above.back() * ((1 - all_miss) * (rows + 1 / rate_) - more * all_miss);
        const double evicted = above[step] * std::pow(1 - rates[step], more);
        for (std::size_t later = step + 1; later < steps.size(); ++later) {
          above[later] = above[later] * std::pow(1 - rates[later], more) - evicted;
        }
      }
      rows += more;
    }
    return rows - positions / found + 1 / rate_;
  }

  std::size_t limit_;
  detail::Random random_;
  double rate_ = 1;
  detail::TextMap<Held> held_;
  std::multimap<double, detail::TextMap<Held>::value_type*> by_rank_;
};

std::unique_ptr<detail::SummaryState> hold_state(std::size_t bins, SampleAndHold::Variant variant,
                                                 detail::Random random) {
  if (variant == SampleAndHold::Variant::kStep) return std::make_unique<StepState>(bins, random);
  return std::make_unique<AdaptiveState>(bins, random);
}

}  // namespace

SampleAndHold::SampleAndHold(std::size_t bins, Variant variant, std::optional<std::uint64_t> seed)
    : Summary(hold_state(bins, variant, detail::seeded(seed))) {}

}  // namespace subsum::classic
