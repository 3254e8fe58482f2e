// Misra-Gries and Lossy Counting, which make room by subtracting from every count.

#include <cmath>

#include "classic/state.h"

namespace subsum::classic {
namespace {

class Counts : public detail::SummaryState {
 public:
  [[nodiscard]] std::vector<Bin> counts() const override {
    std::vector<Bin> bins;
    for (const auto& [key, count] : counts_) bins.push_back({key, count});
    return bins;
  }

 protected:
  void add(std::string_view key, double weight) {
    auto found = counts_.find(key);
    if (found == counts_.end()) found = counts_.emplace(key, 0).first;
    found->second += weight;
    if (found->second == 0) counts_.erase(found);
  }

  void shrink_all(double amount) {
    std::erase_if(counts_, [&](const auto& entry) { return std::abs(entry.second) <= amount; });
    for (auto& [key, count] : counts_) count -= std::copysign(amount, count);
  }

  detail::TextMap<double> counts_;
};

class MisraGriesState : public Counts {
 public:
  explicit MisraGriesState(std::size_t bins) : limit_(detail::checked_bins(bins)) {}

  void update(std::string_view key) override { update(key, 1); }

  void update(std::string_view key, double weight) {
    add(key, weight);
    if (counts_.size() <= limit_) return;
    double smallest = HUGE_VAL;
    for (const auto& [other, count] : counts_) smallest = std::min(smallest, std::abs(count));
    shrink_all(smallest);
    error += smallest;
  }

  double error = 0;

 private:
  std::size_t limit_;
};

class LossyCountingState : public Counts {
 public:
  explicit LossyCountingState(std::size_t period) : period_(detail::checked_bins(period)) {}

  void update(std::string_view key) override {
    add(key, 1);
    if (++rows_ % period_ == 0) shrink_all(1);
  }

 private:
  std::size_t period_;
  std::uint64_t rows_ = 0;
};

}  // namespace

MisraGries::MisraGries(std::size_t bins) : Summary(std::make_unique<MisraGriesState>(bins)) {}

void MisraGries::update(std::string_view key, double weight) {
  detail::check_weight(weight);
  static_cast<MisraGriesState&>(*state_).update(key, weight);
}

double MisraGries::error() const { return static_cast<const MisraGriesState&>(*state_).error; }

LossyCounting::LossyCounting(std::size_t period)
    : Summary(std::make_unique<LossyCountingState>(period)) {}

}  // namespace subsum::classic
