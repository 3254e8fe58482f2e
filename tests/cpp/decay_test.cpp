#include "support.h"

namespace subsum::test {
namespace {

using namespace std::chrono_literals;

const Schema kDecaying{kSchema.keys, kSchema.metrics, Decay{"ts", 1h}};
constexpr Time kStart(1'700'000'000s);

// Rows are `step` apart, give or take a few steps.
Time time_of(std::size_t row, Duration step) {
  return kStart + static_cast<std::int64_t>(row + Random(row).below(50)) * step;
}

Sketch decayed(const Stream& rows, std::size_t first, std::size_t last, Duration step,
               const Options& options) {
  Sketch sketch(kDecaying, options);
  for (std::size_t row = first; row < last; ++row)
    sketch.update({rows[row].id}, {rows[row].weight, rows[row].change}, time_of(row, step));
  return sketch;
}

std::array<double, 3> true_answers(const Stream& rows, Duration step, Time at, const IdTest& test) {
  double count = 0;
  double change = 0;
  double changes = 0;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const double weight =
        test(rows[row].id)
            ? std::exp2((time_of(row, step) - at) / std::chrono::duration<double>(1h))
            : 0;
    count += weight;
    change += weight * rows[row].change.value_or(0);
    changes += rows[row].change ? weight : 0;
  }
  return {count, change, change / changes};
}

const IdTest kThird = [](std::int64_t id) {
  return Random(static_cast<std::uint64_t>(id)).below(3) == 0;
};

TEST(Decay, RowsOutOfOrderAndShardsWithOtherStartsAreExact) {
  const Stream rows = shuffled(sorted_stream(50, 400));
  for (const bool newer_first : {false, true}) {
    std::vector parts{reloaded(decayed(rows, 0, 1700, 3min, {})),
                      reloaded(decayed(rows, 1700, rows.size(), 3min, {}))};
    if (newer_first) std::swap(parts[0], parts[1]);
    parts[0].merge(parts[1]);
    const Time at = parts[0].newest().value() + 90min;
    const Snapshot snapshot(reloaded(parts[0]), at);
    const auto [count, change, average] = true_answers(rows, 3min, at, kThird);
    EXPECT_TRUE(snapshot.exact());
    EXPECT_NEAR(snapshot.count(ids(kThird)).value, count, 1e-10);
    EXPECT_NEAR(snapshot.sum("change", ids(kThird)).low, change, 1e-9);
    EXPECT_NEAR(snapshot.avg("change", ids(kThird)).value().high, average, 1e-9);
  }
}

TEST(Decay, AMillionHalfLivesOverflowNothing) {
  Sketch sketch({{"id"}, {"value"}, Decay{"ts", 1s}}, {.bins = 3, .workspace = 6, .seed = 1});
  for (std::int64_t row = 0; row <= 1'000'000; ++row)
    sketch.update({row}, {1e100}, kStart + row * 1s);
  sketch.update({"ancient"}, {1}, kStart);
  const Snapshot snapshot(reloaded(sketch));
  EXPECT_DOUBLE_EQ(snapshot.count().value, 2);
  EXPECT_DOUBLE_EQ(snapshot.sum("value").value, 2e100);
  const Ranked heaviest = snapshot.top({.metric = "value"}).front();
  EXPECT_EQ(heaviest.key[0], "1000000");
  EXPECT_TRUE(std::isfinite(heaviest.estimate.high));
  EXPECT_EQ(Snapshot(sketch, kStart + 2'000'000s).top().front().estimate.high, 0);

  sketch.update({"later"}, {5}, kStart + 2'000'000s);
  EXPECT_EQ(counts_of(reloaded(sketch)), (std::map<std::string, double>{{"later", 1}}));
}

TEST(Decay, BatchesGiveTheSameBytesAsRows) {
  const Stream rows = shuffled(sorted_stream(2000, 100));
  std::vector<std::int64_t> keys;
  std::vector<Time> times;
  Sketch by_row({{"id"}, {}, Decay{"ts", 1h}}, {.bins = 10, .seed = 1});
  Sketch by_batch = by_row;
  for (const Row& row : rows)
    by_row.update({keys.emplace_back(row.id)}, {}, times.emplace_back(time_of(times.size(), 2min)));
  by_batch.update(Batch{{{keys}}, {}, times});
  EXPECT_EQ(to_bytes(by_batch), to_bytes(by_row));
}

TEST(Decay, WrongCallsNameTheCause) {
  Sketch sketch(kDecaying);
  EXPECT_THAT(([&] { sketch.update({1}, {1, 1}); }), fails_with<UsageError>("needs a time"));
  sketch.update({1}, {1, 1}, kStart);
  EXPECT_THAT(([&] { Snapshot early(sketch, kStart - 1s); }),
              fails_with<UsageError>("before the newest row"));
  EXPECT_THAT(([] { Snapshot plain(Sketch(kSchema), kStart); }),
              fails_with<UsageError>("no half-life"));
  const Sketch slower({kSchema.keys, kSchema.metrics, Decay{"ts", 2h}});
  EXPECT_THAT([&] { sketch.merge(slower); },
              fails_with("half-life 1h by ts) and (keys id; metrics weight, change; half-life 2h"));
}

TEST(DecayStatistics, UnbiasedAndCoveredAfterStoringAndMerging) {
  const Stream rows = shuffled(sorted_stream(4000, 100));
  std::array<Sample, 2> values;
  std::array<Sample, 3> covered;
  std::array<double, 3> truths{};
  for (std::uint64_t seed = 0; seed < 600; ++seed) {
    // Forty half-lives in all, so that the landmark moves.
    const Options options{.bins = 40, .workspace = 100, .seed = seed};
    Sketch sketch = reloaded(decayed(rows, 0, rows.size() - 200, 32s, options));
    sketch.merge(decayed(rows, rows.size() - 200, rows.size(), 32s, options));
    if (seed == 0) truths = true_answers(rows, 32s, sketch.newest().value(), kThird);
    const Snapshot snapshot(reloaded(sketch));
    const std::array answers{snapshot.count(ids(kThird)), snapshot.sum("change", ids(kThird)),
                             snapshot.avg("change", ids(kThird)).value()};
    for (std::size_t answer = 0; answer < answers.size(); ++answer) {
      if (answer < values.size()) values[answer].add(answers[answer].value);
      covered[answer].add(covers(answers[answer], truths[answer]));
    }
  }
  for (std::size_t answer = 0; answer < values.size(); ++answer)
    EXPECT_TRUE(values[answer].has_mean(truths[answer]));
  for (const Sample& sample : covered) EXPECT_TRUE(sample.has_mean_above(0.94));
}

}  // namespace
}  // namespace subsum::test
