#include "subsum/classic.h"
#include "study/sorted_runs.h"
#include "support.h"

namespace subsum::test {
namespace {

using Variant = classic::SpaceSaving::Variant;
using Hold = classic::SampleAndHold;

template <typename Summary>
Summary given(Summary summary, std::span<const Row> rows) {
  for (const Row& row : rows) summary.update(std::to_string(row.id));
  return summary;
}

double count_of(const classic::Summary& summary, std::int64_t id) {
  return summary.count([&](std::string_view key) { return key == std::to_string(id); });
}

double true_count(const Stream& rows, std::int64_t id) {
  return Truth(rows, [&](std::int64_t other) { return other == id; }).count;
}

TEST(MisraGries, IsSpaceSavingWithOneMoreBinLessItsThreshold) {
  classic::MisraGries counters(9);
  classic::SpaceSaving bins(10, Variant::kDeterministic, 1);
  for (const Row& row : shuffled(sorted_stream(80, 300))) {
    counters.update(std::to_string(row.id));
    bins.update(std::to_string(row.id));
    std::vector<classic::Bin> expected = bins.counts();
    const double smallest = expected.size() == 10 ? expected.back().count : 0;
    for (classic::Bin& bin : expected) bin.count -= smallest;
    std::erase_if(expected, [](const classic::Bin& bin) { return bin.count == 0; });
    ASSERT_EQ(counters.counts(), expected);
    ASSERT_EQ(counters.error(), smallest);
  }
}

TEST(MisraGries, SignedUpdatesStayWithinTheirBound) {
  const Stream rows = shuffled(sorted_stream(200, 900));
  classic::MisraGries summary(15);
  double magnitude = 0;
  for (const Row& row : rows) {
    summary.update(std::to_string(row.id), row.change.value_or(0));
    magnitude += std::abs(row.change.value_or(0));
  }
  EXPECT_LE(summary.error(), magnitude / 16);
  EXPECT_LT(count_of(summary, 0), 0);
  for (std::int64_t id = 0; id < 200; ++id) {
    EXPECT_NEAR(count_of(summary, id),
                Truth(rows, [&](std::int64_t other) { return other == id; }).change,
                summary.error() + 1e-6);
  }
  EXPECT_THAT(([&] { summary.update("a", std::nan("")); }),
              fails_with("a weight must be a number"));
}

TEST(LossyCounting, UndercountsByAtMostRowsOverPeriod) {
  const Stream rows = shuffled(sorted_stream(900, 900));
  const auto summary = given(classic::LossyCounting(50), rows);
  const auto total = static_cast<double>(rows.size());
  EXPECT_LE(static_cast<double>(summary.counts().size()), 50 * std::log(total / 50));
  for (std::int64_t id = 0; id < 900; ++id) {
    EXPECT_LE(count_of(summary, id), true_count(rows, id));
    EXPECT_GE(count_of(summary, id), true_count(rows, id) - total / 50);
  }
}

classic::SpaceSaving merged_halves(const Stream& rows, Variant variant,
                                   std::optional<Reduction> reduction, std::uint64_t seed) {
  const std::span all(rows);
  auto summary = given(classic::SpaceSaving(12, variant, seed), all.first(300));
  summary.merge(given(classic::SpaceSaving(12, variant, seed), all.subspan(300, 400)), reduction);
  return given(classic::SpaceSaving(reloaded(summary.sketch())), all.subspan(700));
}

TEST(SpaceSaving, TheMisraGriesMergeKeepsTheGuarantee) {
  const Stream rows = shuffled(sorted_stream(100, 300));
  const auto summary = merged_halves(rows, Variant::kDeterministic, std::nullopt, 1);
  EXPECT_LE(summary.threshold(), static_cast<double>(rows.size()) / 12);
  for (std::int64_t id = 0; id < 100; ++id) {
    const double count = count_of(summary, id);
    EXPECT_NEAR(count, true_count(rows, id), summary.threshold());
    EXPECT_TRUE(count == 0 || count >= true_count(rows, id));
  }
  classic::SpaceSaving unbiased(12);
  EXPECT_THAT([&] { unbiased.merge(summary); },
              fails_with<UsageError>("deterministic summaries merge"));
}

TEST(SpaceSaving, ItSurvivesAFile) {
  const auto summary =
      given(classic::SpaceSaving(20, Variant::kUnbiased, 1), shuffled(sorted_stream(100, 300)));
  const classic::SpaceSaving loaded(reloaded(summary.sketch()));
  EXPECT_EQ(loaded.counts(), summary.counts());
  EXPECT_EQ(loaded.threshold(), summary.threshold());
  EXPECT_THAT([] { classic::SpaceSaving other{Sketch(kSchema)}; },
              fails_with<UsageError>("without metrics"));
}

using MakeSummary = std::function<classic::Summary(const Stream&, std::uint64_t)>;

class ClassicStatistics : public testing::TestWithParam<int> {};

TEST_P(ClassicStatistics, SamplersAndMergesAreUnbiased) {
  const std::array<MakeSummary, 6> builders{
      [](const Stream& rows, auto seed) {
        return given(Hold(12, Hold::Variant::kAdaptive, seed), rows);
      },
      [](const Stream& rows, auto seed) {
        return given(Hold(12, Hold::Variant::kStep, seed), rows);
      },
      [](const Stream& rows, auto seed) { return given(classic::BottomK(12, seed), rows); },
      [](const Stream& rows, auto seed) {
        return given(classic::PrioritySampling(12, seed), rows);
      },
      [](const Stream& rows, auto seed) {
        return merged_halves(rows, Variant::kUnbiased, Reduction::kSplitting, seed);
      },
      [](const Stream& rows, auto seed) {
        return merged_halves(rows, Variant::kUnbiased, Reduction::kPriority, seed);
      }};
  const Stream rows = shuffled(sorted_stream(150, 150));
  std::array<Sample, 3> samples;
  for (std::uint64_t seed = 0; seed < 3000; ++seed) {
    const classic::Summary summary = builders[static_cast<std::size_t>(GetParam())](rows, seed);
    ASSERT_LE(summary.counts().size(), 12);
    for (std::size_t digits = 1; digits <= 3; ++digits) {
      samples[digits - 1].add(
          summary.count([&](std::string_view key) { return key.size() == digits; }));
    }
  }
  for (std::size_t digits = 1; digits <= 3; ++digits) {
    EXPECT_TRUE(samples[digits - 1].has_mean(
        Truth(rows, [&](std::int64_t id) { return std::to_string(id).size() == digits; }).count));
  }
}

INSTANTIATE_TEST_SUITE_P(Kinds, ClassicStatistics, testing::Range(0, 6));

TEST(ClassicWeightStatistics, PrioritySamplingIsUnbiasedOnSignedTotals) {
  Sample sums;
  for (std::uint64_t seed = 0; seed < 4000; ++seed) {
    classic::PrioritySampling summary(5, seed);
    for (int key = -20; key <= 30; ++key) summary.update(std::to_string(key), key);
    sums.add(summary.count([](std::string_view /*key*/) { return true; }));
  }
  EXPECT_TRUE(sums.has_mean(255));
}

TEST(SortedRunStatistics, TheSimulationHasTheMomentsOfAlgorithm1) {
  std::vector<std::uint64_t> runs;
  std::vector<std::uint32_t> rows;
  for (std::uint32_t key = 0; key < 40; ++key) {
    runs.push_back(1 + key * key / 20);
    rows.insert(rows.end(), runs.back(), key);
  }
  std::array<Sample, 3> differences;
  for (std::uint64_t seed = 0; seed < 5000; ++seed) {
    const auto moments = [](const study::Sample& sample) {
      std::array<double, 3> found{0, 0, HUGE_VAL};
      for (const auto& [key, count] : sample)
        found = {found[0] + (key < 30 ? count : 0), found[1] + count * count,
                 std::min(found[2], count)};
      return found;
    };
    const auto real = moments(study::algorithm_1(rows, 8, seed));
    const auto simulated = moments(study::algorithm_1_on_runs(runs, 8, seed));
    for (std::size_t moment = 0; moment < 3; ++moment)
      differences[moment].add(real[moment] - simulated[moment]);
  }
  for (const Sample& difference : differences) EXPECT_TRUE(difference.has_mean(0));
}

}  // namespace
}  // namespace subsum::test
