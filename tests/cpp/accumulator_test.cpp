#include "subsum/accumulator.h"

#include <array>

#include "support.h"

namespace subsum::test {
namespace {

Accumulator worker_with_rows(std::uint64_t worker, Settings settings = {.bins = 16, .seed = 1}) {
  settings.keys = {"id"};
  Accumulator accumulator(settings, std::array{worker});
  for (const Row& row : shuffled(sorted_stream(200, 100))) accumulator.sketch().update({row.id});
  return accumulator;
}

std::size_t bins_held(Accumulator accumulator) {
  accumulator.sketch().resize(100'000);
  return Snapshot(accumulator.sketch()).bins_used();
}

TEST(Accumulator, AMergeTakesTheLargestLimitUnlessOneIsGiven) {
  const Stream rows = sorted_stream(200, 100);
  for (const auto bins : {std::optional<std::size_t>(), std::optional<std::size_t>(10)}) {
    Accumulator merged({.bins = bins});
    for (const std::size_t limit : {20U, 50U, 30U})
      merged.merge(sketch_of(rows, kCounting, {.bins = limit, .reduction = Reduction::kPriority}));
    const Sketch result = Accumulator::from_bytes(merged.to_bytes()).finish();
    EXPECT_EQ(result.rows(), 3 * rows.size());
    EXPECT_EQ(result.options().bins, bins.value_or(50));
    EXPECT_EQ(result.options().reduction, Reduction::kBalanced);
  }
}

TEST(Accumulator, AMergeEndsWithTheResolutionAskedFor) {
  Accumulator merged({.resolution = 0.1});
  merged.merge(sketch_of(sorted_stream(200, 100), kCounting, {}));
  const Sketch result = Accumulator::from_bytes(merged.to_bytes()).finish();
  EXPECT_EQ(result.options().resolution, 0.1);
  EXPECT_LE(Snapshot(result).bins_used(), 13);
}

TEST(Accumulator, AStateKeepsEveryBinOrAMultipleOfTheLimit) {
  const Accumulator worker =
      worker_with_rows(0, {.bins = 16, .workspace = 400, .resolution = 0.01});
  EXPECT_EQ(bins_held(Accumulator::from_bytes(worker_with_rows(0).to_bytes())), 200);
  EXPECT_EQ(bins_held(Accumulator::from_bytes(worker_with_rows(0).to_bytes(4))), 64);
  const Options options = Accumulator::from_bytes(worker.to_bytes()).finish().options();
  EXPECT_EQ(options.bins, 16);
  EXPECT_EQ(options.workspace, 400);
  EXPECT_EQ(options.resolution, 0.01);
  EXPECT_THAT([&] { from_bytes(worker.to_bytes()); }, fails_with("partial state"));
}

TEST(Accumulator, WorkersWithEqualRowsDrawDifferentSamplesAndRepeatTheirOwn) {
  const auto sample = [](std::uint64_t worker) {
    return counts_of(worker_with_rows(worker).finish());
  };
  EXPECT_EQ(sample(1), sample(1));
  EXPECT_NE(sample(1), sample(2));
}

TEST(Accumulator, RefusesWhatItCannotDo) {
  Accumulator merging;
  EXPECT_THAT([&] { (void)merging.finish(); }, fails_with<UsageError>("no sketch to merge"));
  EXPECT_THAT([&] { merging.sketch(); }, fails_with<UsageError>("key column"));
  EXPECT_THAT([] { Accumulator({.time = "at"}); }, fails_with<UsageError>("takes no time"));
  merging.merge(Sketch(kCounting));
  EXPECT_THAT([&] { merging.merge(Sketch(kSchema)); }, fails_with("different columns"));
}

TEST(Settings, OptionsAreSetByNameAndCheckedByType) {
  Settings settings{.keys = {"id"}};
  settings.set("bins", 12);
  settings.set("seed", UINT64_MAX);
  settings.set("reduction", "splitting");
  settings.set("time", "at");
  settings.set("half_life", "90s");
  const Sketch sketch = settings.new_sketch();
  EXPECT_EQ(sketch.options().bins, 12);
  EXPECT_EQ(sketch.options().seed, UINT64_MAX);
  EXPECT_EQ(sketch.options().reduction, Reduction::kSplitting);
  EXPECT_EQ(sketch.schema().decay, (Decay{"at", std::chrono::seconds(90)}));
  settings.set("bins", {});
  EXPECT_EQ(settings.new_sketch().options().bins, Options().bins);
  EXPECT_THAT([&] { settings.set("bin", 1); }, fails_with<UsageError>("takes one of bins"));
  EXPECT_THAT([&] { settings.set("bins", -1); }, fails_with<UsageError>("a whole number"));
  EXPECT_THAT([&] { settings.set("time", 1); }, fails_with<UsageError>("a string"));
}

}  // namespace
}  // namespace subsum::test
