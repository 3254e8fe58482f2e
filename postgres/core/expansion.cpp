// Expands sketches to bins, and estimates over the bins that PostgreSQL then selects.

#include <fmt/format.h>
#include <xxhash.h>

#include <cmath>
#include <map>
#include <set>

#include "estimate/estimator.h"
#include "estimate/interval_side.h"
#include "question.h"
#include "sketch/access.h"
#include "sketch/state/names.h"

namespace subsum::postgres {
namespace {

using detail::LinearForm;
using detail::Quantity;

constexpr Estimate kNull{NAN, 0, NAN, NAN};

// A sketch as one call of subsum_bins shows it. A query can tell bins apart only by the columns
// that it lists, so those are the dependence of all its questions.
class Expansion {
 public:
  Expansion(const CoreQuestion& question, const std::vector<std::string>& columns, bool grouped)
      : snapshot_(snapshot_for(question)),
        estimator_(detail::Access::estimator(snapshot_)),
        confidence_(question.confidence) {
    detail::check_confidence(confidence_);
    for (const std::string& name : columns)
      listed_.push_back(detail::key_position(snapshot_.schema(), name));
    const std::set<std::size_t> ascending(listed_.begin(), listed_.end());
    dependence_ = {{ascending.begin(), ascending.end()}, grouped && !ascending.empty()};
  }

  // With no key column there is one row, which stands for the exact totals.
  [[nodiscard]] std::size_t size() const { return listed_.empty() ? 1 : snapshot_.bins_used(); }

  [[nodiscard]] Table table(std::uint64_t id) const {
    Table rows(size());
    for (std::size_t bin = 0; bin < rows.size(); ++bin) {
      rows[bin].emplace_back(fmt::format("{}:{}", id, bin));
      for (const std::size_t column : listed_)
        rows[bin].emplace_back(estimator_.keys()[bin][column]);
    }
    return rows;
  }

  [[nodiscard]] Estimate estimate(std::span<const std::uint64_t> numbers, CoreText metric,
                                  bool average) const {
    const std::vector<std::uint32_t> bins = checked(numbers);
    if (metric.data == nullptr)
      return estimator_.estimate(form({}, bins), dependence_, confidence_);
    const auto position =
        static_cast<std::uint32_t>(detail::metric_position(snapshot_.schema(), view(metric)));
    const LinearForm sum = form({Quantity::kSum, position}, bins);
    const LinearForm values = form({Quantity::kValues, position}, bins);
    const bool is_known = snapshot_.exact() || listed_.empty();
    if (is_known && estimator_.value(values) == 0) return kNull;
    if (!average) return estimator_.estimate(sum, dependence_, confidence_);
    if (const auto found = estimator_.average(position, sum, values, dependence_, confidence_))
      return *found;
    const detail::Totals& totals = estimator_.contents().totals[position];
    return totals.has_values() ? Estimate{NAN, 0, totals.min, totals.max} : kNull;
  }

 private:
  [[nodiscard]] std::vector<std::uint32_t> checked(std::span<const std::uint64_t> numbers) const {
    std::vector<std::uint32_t> bins;
    for (const std::uint64_t bin : numbers) {
      if (bin >= size()) throw UsageError(fmt::format("the sketch has no bin {}", bin));
      bins.push_back(static_cast<std::uint32_t>(bin));
      for (const std::size_t column : dependence_.columns) {
        if (!dependence_.is_one_slice ||
            estimator_.keys()[bin][column] == estimator_.keys()[bins[0]][column])
          continue;
        throw UsageError(fmt::format("grouped is true, but '{}' varies within a group",
                                     snapshot_.schema().keys[column]));
      }
    }
    std::ranges::sort(bins);
    return bins;
  }

  [[nodiscard]] LinearForm form(Quantity quantity, std::span<const std::uint32_t> bins) const {
    if (listed_.empty())
      return {{}, {}, static_cast<double>(bins.size()) * estimator_.total(quantity)};
    // A join may repeat a bin, and could have repeated a lost key as often.
    LinearForm sum = LinearForm::sum(quantity, bins);
    double& most_repeats = sum.lost_weights.front().weights.high;
    double repeats = 1;
    for (std::size_t at = 1; at < bins.size(); ++at) {
      repeats = bins[at] == bins[at - 1] ? repeats + 1 : 1;
      most_repeats = std::max(most_repeats, repeats);
    }
    return sum;
  }

  Snapshot snapshot_;
  const detail::Estimator& estimator_;
  double confidence_;
  std::vector<std::size_t> listed_;
  detail::KeyDependence dependence_;
};

// The expansions of running queries, by a hash of their arguments: a rescan must give the same
// bins.
std::map<std::uint64_t, std::weak_ptr<const Expansion>> open_expansions;

std::uint64_t id_of(const CoreQuestion& question, const std::vector<std::string>& columns,
                    bool grouped) {
  const std::string arguments =
      fmt::format("{} {} {} {}", question.confidence, question.at != nullptr ? *question.at : 0,
                  grouped, fmt::join(columns, std::string_view("\0", 1)));
  return XXH3_64bits_withSeed(question.sketch.data, question.sketch.size,
                              XXH3_64bits(arguments.data(), arguments.size()));
}

}  // namespace

extern "C" {

bool core_bins(CoreQuestion question, CoreTexts columns, bool grouped, CoreObject** expansion,
               CoreObject** made) {
  return guarded([&] {
    const std::vector<std::string> names = strings(columns);
    const std::uint64_t id = id_of(question, names, grouped);
    const auto found = open_expansions.find(id);
    auto shared = found != open_expansions.end() ? found->second.lock() : nullptr;
    if (!shared) {
      shared.reset(new Expansion(question, names, grouped), [id](const Expansion* closed) {
        open_expansions.erase(id);
        delete closed;
      });
      open_expansions[id] = shared;
    }
    *expansion = box(shared);
    *made = box(shared->table(id));
  });
}

bool core_estimate(uint64_t expansion, const uint64_t* bins, size_t count, CoreText metric,
                   bool average, double answer[3]) {
  return guarded([&] {
    const auto found = open_expansions.find(expansion);
    if (found == open_expansions.end())
      throw UsageError("bins last only for the query that calls subsum_bins; store the sketch");
    const Estimate result = found->second.lock()->estimate({bins, count}, metric, average);
    std::ranges::copy(std::array{result.value, result.low, result.high}, answer);
  });
}
}

}  // namespace subsum::postgres
