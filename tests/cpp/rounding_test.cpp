#include "sketch/reduce/rounding.h"

#include "sketch/keys/key_values.h"
#include "snapshot/estimators.h"
#include "support.h"

namespace subsum::test {
namespace {

using detail::Access;
using detail::Contents;
using detail::kCountLane;
using detail::planes_of;

// Every number of every bin, by its key.
std::map<std::string, std::vector<double>> numbers_in(const Contents& contents) {
  const detail::KeyValues keys(contents.bins.keys, 1);
  std::map<std::string, std::vector<double>> bins;
  for (std::size_t bin = 0; bin < contents.bins.size(); ++bin) {
    auto& numbers = bins[std::string(keys[bin][0].value())];
    for (const detail::Lane& lane : contents.bins.lanes) {
      for (const detail::Plane* plane : planes_of(lane)) numbers.push_back((*plane)[bin]);
    }
  }
  return bins;
}

std::map<std::string, std::vector<double>> numbers_in(const Snapshot& snapshot) {
  const detail::Estimator& estimator = detail::whole_estimator(snapshot);
  const detail::CodedBins& bins = estimator.entries().bins();
  Contents contents(estimator.outline());
  contents.bins = {
      packed(bins.keys, std::array<std::size_t, 1>{}, estimator.views().bins().entries),
      bins.lanes};
  contents.bins.lanes.pop_back();
  return numbers_in(contents);
}

detail::Estimator estimator_of(Contents contents) {
  detail::CodedContents coded(std::move(contents));
  add_size_lane(coded);
  detail::Needs needs = detail::Needs::everything(coded.schema);
  return {std::move(coded), std::move(needs)};
}

struct Kind {
  const char* name;
  double factor = 1;
  double offset = 0;
  bool decays = false;
  Options options = {.bins = 150, .workspace = 400};
};

// Keys repeat and the workspace is small, so many bins have rows that were scaled unevenly.
Sketch sketch_of_kind(const Kind& kind, std::uint64_t seed) {
  static const Stream rows = shuffled(sorted_stream(3000, 1500));
  Schema schema = kSchema;
  if (kind.decays) schema.decay = Decay{"at", std::chrono::seconds(3000)};
  Options options = kind.options;
  options.seed = seed;
  std::array parts{Sketch(schema, options), Sketch(schema, options)};
  for (std::size_t at = 0; at < rows.size(); ++at) {
    const auto [id, weight, change] = rows[at];
    parts[at % 2].update(
        {id},
        {std::min(weight, 1e3) * kind.factor + kind.offset,
         change ? std::optional(*change * kind.factor) : std::nullopt},
        kind.decays ? std::optional(Time(std::chrono::seconds(at))) : std::nullopt);
  }
  parts[0].merge(parts[1]);
  return parts[0];
}

class Rounding : public testing::TestWithParam<Kind> {};
using RoundingStatistics = Rounding;

TEST_P(Rounding, WhatWasCountedComesBackBitForBit) {
  const Sketch sketch = sketch_of_kind(GetParam(), 1);
  const Contents before = Access::engine(sketch).reduced();
  const Contents after = Access::engine(reloaded(sketch)).flushed();
  EXPECT_EQ(after.count(), before.count());
  EXPECT_EQ(after.totals[1].sum.value(), before.totals[1].sum.value());
  const auto loaded = numbers_in(after);
  std::size_t unscaled = 0;
  for (const auto& [key, numbers] : numbers_in(before)) {
    for (std::size_t seen = 0; seen < numbers.size(); seen += 7)
      ASSERT_EQ(loaded.at(key)[seen], numbers[seen]);
    if (numbers[1] != 0) continue;
    ++unscaled;
    ASSERT_EQ(loaded.at(key), numbers);
  }
  EXPECT_GT(unscaled, 0);
}

TEST_P(Rounding, ASnapshotAndASecondSaveChangeNothing) {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const Sketch sketch = sketch_of_kind(GetParam(), seed);
    const std::string bytes = to_bytes(sketch);
    const Sketch loaded = from_bytes(bytes);
    ASSERT_EQ(to_bytes(loaded), bytes);
    ASSERT_EQ(numbers_in(Snapshot(loaded)), numbers_in(Snapshot(sketch)));
    Sketch alone(loaded.schema(), loaded.options());
    alone.merge(loaded);
    ASSERT_EQ(numbers_in(Access::engine(reloaded(alone)).flushed()),
              numbers_in(Access::engine(loaded).flushed()));
  }
}

// Rounds one sketch again and again, which shows a bias far smaller than sampling would hide.
TEST_P(RoundingStatistics, EachEstimateKeepsItsExpectationAndGainsLittleError) {
  constexpr int kTrials = 400;
  const Contents before = Access::engine(sketch_of_kind(GetParam(), 2)).reduced();
  const std::size_t lanes = before.bins.lanes.size();
  std::vector<Sample> errors(lanes);
  std::vector<Sample> variances(lanes);
  for (int trial = 0; trial < kTrials; ++trial) {
    Contents after = before;
    after.random = Random(static_cast<std::uint64_t>(trial));
    detail::round_bins(after);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const detail::Lane& exact = before.bins.lanes[lane];
      double error = 0;
      double total = 0;
      double rounded_total = 0;
      for (std::size_t bin = 0; bin < before.bins.size(); bin += 2) {
        error += after.bins.lanes[lane].extra[bin] - exact.extra[bin];
        total += exact.variance(bin);
        rounded_total += after.bins.lanes[lane].variance(bin);
      }
      errors[lane].add(total == 0 ? error : error / std::sqrt(total));
      variances[lane].add(total == 0 ? 1 + rounded_total : rounded_total / total);
    }
  }
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    SCOPED_TRACE(lane);
    EXPECT_TRUE(errors[lane].has_mean(0));
    EXPECT_LT(errors[lane].variance(), 1e-3);
    EXPECT_NEAR(variances[lane].mean(), 1, 0.02);
  }
  EXPECT_GT(errors[kCountLane].variance(), 0);
}

TEST_P(Rounding, TheIntervalOfAnAverageKeepsItsWidth) {
  const Sketch sketch = sketch_of_kind(GetParam(), 3);
  const detail::Estimator exact = estimator_of(Access::engine(sketch).reduced());
  const detail::Estimator rounded = estimator_of(Access::engine(reloaded(sketch)).flushed());
  const auto width = [](const detail::Estimator& estimator) {
    std::vector<std::uint32_t> bins;
    for (std::uint32_t bin = 0; bin < estimator.entries().bins().size(); ++bin) {
      if (std::stoi(std::string(estimator.entries().column(0)[bin])) % 2 == 0) bins.push_back(bin);
    }
    using detail::LinearForm, detail::Quantity;
    const Estimate mean = estimator
                              .average(0, LinearForm::sum({Quantity::kSum, 0}, bins),
                                       LinearForm::sum({}, bins), {{0}}, 0.95)
                              .value();
    return mean.high - mean.low;
  };
  EXPECT_NEAR(width(rounded) / width(exact), 1, 0.05);
}

const auto kKinds =
    testing::Values(Kind{"plain"}, Kind{"tiny", 1e-100}, Kind{"huge", 1e97}, Kind{"offset", 1, 1e5},
                    Kind{"decayed", 1, 0, true},
                    Kind{"resolution", 1, 0, false, {.workspace = 400, .resolution = 0.02}},
                    Kind{"priority", 1, 0, false, {150, 400, {}, {}, Reduction::kPriority}});
const auto kKindName = [](const auto& kind) { return kind.param.name; };
INSTANTIATE_TEST_SUITE_P(Kinds, Rounding, kKinds, kKindName);
INSTANTIATE_TEST_SUITE_P(Kinds, RoundingStatistics, kKinds, kKindName);

TEST(RoundedSums, OfAMetricThatIsNeverNegativeStaySo) {
  Sketch sketch({{"id"}, {"rare", "share"}}, {.bins = 150, .workspace = 300, .seed = 1});
  Random random(1);
  for (const Row& row : shuffled(sorted_stream(3000, 3000)))
    sketch.update({row.id}, {random.below(9) == 0 ? row.weight : 0, random.below(9) == 0 ? 0 : 1});
  const Contents stored = Access::engine(reloaded(sketch)).flushed();
  const auto& lanes = stored.bins.lanes;
  for (std::size_t bin = 0; bin < stored.bins.size(); ++bin) {
    EXPECT_GE(lanes[detail::sum_lane(0)].extra[bin], 0);
    EXPECT_LE(lanes[detail::sum_lane(1)].extra[bin], lanes[kCountLane].extra[bin]);
  }
}

// Each round adds a part to a stored total, as a daily rollup does.
Sketch after_rounds(const Schema& schema, std::span<const Row> rows, std::size_t rounds,
                    std::uint64_t seed) {
  const Options options{.bins = 16, .workspace = 32, .seed = seed};
  Sketch total(schema, options);
  const std::size_t size = rows.size() / rounds;
  for (std::size_t round = 0; round < rounds; ++round) {
    total.merge(Access::sketch(
        Access::engine(sketch_of(rows.subspan(round * size, size), schema, options)).reduced()));
    total = reloaded(total);
  }
  return total;
}

Stream rows_for_rounds(std::size_t count) {
  Stream rows = shuffled(sorted_stream(2000, 6000));
  rows.resize(count);
  return rows;
}

TEST(RoundsStatistics, AThousandRoundsOfSaveLoadAndMergeAddNoBiasAndLittleError) {
  const Stream rows = rows_for_rounds(40'000);
  const std::array<IdTest, 2> subsets{[](std::int64_t id) { return id == 0; },
                                      [](std::int64_t id) { return id % 2 == 1; }};
  std::array<std::array<Sample, 2>, 2> estimates;
  Sample excess_variance;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    const Snapshot snapshot(after_rounds(kSchema, rows, 1000, seed));
    for (std::size_t subset = 0; subset < subsets.size(); ++subset) {
      estimates[subset][0].add(snapshot.count(ids(subsets[subset])).value);
      estimates[subset][1].add(snapshot.sum("change", ids(subsets[subset])).value);
    }
    // The heaviest key never leaves, so it is rounded in every round.
    const Estimate heaviest = snapshot.count(ids(subsets[0]));
    excess_variance.add(std::pow(heaviest.value - Truth(rows, subsets[0]).count, 2) -
                        heaviest.variance);
  }
  for (std::size_t subset = 0; subset < subsets.size(); ++subset) {
    const Truth truth(rows, subsets[subset]);
    EXPECT_TRUE(estimates[subset][0].has_mean(truth.count));
    EXPECT_TRUE(estimates[subset][1].has_mean(truth.change));
  }
  EXPECT_TRUE(excess_variance.has_mean(0));
}

TEST(Rounds, CountsStillAddUpToTheRows) {
  const Stream rows = rows_for_rounds(40'000);
  double total = 0;
  for (const auto& [key, count] : counts_of(after_rounds(kCounting, rows, 1000, 1))) total += count;
  EXPECT_NEAR(total, 40'000, 1e-6);
}

}  // namespace
}  // namespace subsum::test
