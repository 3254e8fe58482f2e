// Bottom-k and priority sampling, which keep the items with the best random ranks.

#include <xxhash.h>

#include <cmath>
#include <map>

#include "classic/state.h"

namespace subsum::classic {
namespace {

class BottomKState : public detail::SummaryState {
 public:
  BottomKState(std::size_t bins, std::uint64_t salt)
      : limit_(detail::checked_bins(bins)), salt_(salt) {}

  void update(std::string_view key) override {
    const double rank =
        detail::Random(XXH3_64bits_withSeed(key.data(), key.size(), salt_)).uniform();
    if (rank >= rate_) return;
    ++counts_[{rank, std::string(key)}];
    if (counts_.size() > limit_) rate_ = counts_.extract(std::prev(counts_.end())).key().first;
  }

  [[nodiscard]] std::vector<Bin> counts() const override {
    std::vector<Bin> bins;
    bins.reserve(counts_.size());
    for (const auto& [ranked, count] : counts_)
      bins.push_back({ranked.second, count / std::min(1.0, rate_)});
    return bins;
  }

 private:
  std::size_t limit_;
  std::uint64_t salt_;
  double rate_ = HUGE_VAL;  // The lowest rank that was left out.
  std::map<std::pair<double, std::string>, double> counts_;
};

class PriorityState : public detail::SummaryState {
 public:
  PriorityState(std::size_t bins, detail::Random random)
      : limit_(detail::checked_bins(bins)), random_(random) {}

  void update(std::string_view key) override { update(key, 1); }

  void update(std::string_view key, double weight) {
    const double priority = std::abs(weight) / random_.uniform();
    if (priority <= threshold_) return;
    kept_.emplace(priority, Bin{std::string(key), weight});
    if (kept_.size() > limit_) threshold_ = kept_.extract(kept_.begin()).key();
  }

  [[nodiscard]] std::vector<Bin> counts() const override {
    std::map<std::string, double> sums;
    for (const auto& [priority, item] : kept_)
      sums[item.key] += std::copysign(std::max(std::abs(item.count), threshold_), item.count);
    std::vector<Bin> bins;
    bins.reserve(sums.size());
    for (const auto& [key, sum] : sums) bins.push_back({key, sum});
    return bins;
  }

 private:
  std::size_t limit_;
  detail::Random random_;
  double threshold_ = 0;  // The highest priority that was left out.
  std::multimap<double, Bin> kept_;
};

}  // namespace

BottomK::BottomK(std::size_t bins, std::optional<std::uint64_t> seed)
    : Summary(std::make_unique<BottomKState>(bins, detail::seeded(seed).next())) {}

PrioritySampling::PrioritySampling(std::size_t bins, std::optional<std::uint64_t> seed)
    : Summary(std::make_unique<PriorityState>(bins, detail::seeded(seed))) {}

void PrioritySampling::update(std::string_view key, double weight) {
  detail::check_weight(weight);
  static_cast<PriorityState&>(*state_).update(key, weight);
}

}  // namespace subsum::classic
