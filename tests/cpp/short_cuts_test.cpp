// Short cuts for large jobs give what the plain way does.

#include <map>

#include "base/distinct.h"
#include "base/system/tasks.h"
#include "sketch/keys/key_packer.h"
#include "sketch/keys/key_values.h"
#include "sketch/merge/owed_gaps.h"
#include "sketch/state/decay.h"
#include "sql/answer.h"
#include "support.h"

namespace subsum::detail {
namespace {

TEST(ShortCuts, ItemsAreNumberedAsTheyFirstAppear) {
  Random random(1);
  for (const std::uint64_t distinct : {1U, 300U, 20'000U, 10'000'000U}) {
    std::vector<std::uint64_t> items(100'000);
    for (std::uint64_t& item : items) item = random.below(distinct);
    std::vector<std::uint64_t> hashes;
    std::vector<std::uint32_t> expected;
    std::map<std::uint64_t, std::uint32_t> known;
    for (const std::uint64_t item : items) {
      hashes.push_back(Random(item / 2).next());  // Neighbours share a hash.
      expected.push_back(known.try_emplace(item, known.size()).first->second);
    }
    std::vector<std::uint32_t> numbers(items.size());
    const auto firsts = number_distinct(
        hashes, numbers,
        [&](std::uint32_t left, std::uint32_t right) { return items[left] == items[right]; });
    EXPECT_EQ(firsts.size(), known.size());
    EXPECT_TRUE(numbers == expected);
  }
}

TEST(ShortCuts, AValueIsFoundInAKeyOfAnyWidth) {
  for (std::size_t width = 1; width < 27; ++width) {
    std::vector<std::string> texts;
    while (texts.size() < width) texts.emplace_back(texts.size() * 9, 'x');
    KeyList keys;
    KeyPacker packer;
    keys.push_back(packer.pack(std::vector<Value>(width, std::nullopt)));
    keys.push_back(packer.pack(std::vector<Value>(texts.begin(), texts.end())));
    const KeyValues values(keys, width);
    for (std::size_t column = 0; column < width; ++column) {
      EXPECT_EQ(values[0][column], std::nullopt);
      EXPECT_EQ(values[1][column], texts[column]);
    }
  }
}

TEST(ShortCuts, AGapIsTheHighestStepOfThePartsThatLackItsBin) {
  constexpr std::uint32_t kBins = 200;
  Random random(2);
  Bins bins{{}, std::vector<Lane>(3)};
  while (bins.size() < kBins) bins.keys.push_back(PackedKey::integer(bins.size()));
  std::vector<std::array<double, 2>> expected(kBins);
  OwedGaps owed;
  for (int part = 0; part < 30; ++part) {
    const std::vector<double> steps{random.uniform(), random.uniform(), 0};
    std::vector<std::uint32_t> places;
    for (std::uint32_t bin = 0; bin < kBins; ++bin) {
      if (random.below(kBins) >= 4 * bin) {
        places.push_back(bin);
      } else {
        expected[bin] = {std::max(expected[bin][0], steps[0]),
                         std::max(expected[bin][1], steps[1])};
      }
    }
    owed.add(bins.numbers(), places, steps);
  }
  owed.pay(bins.numbers());
  for (std::size_t bin = 0; bin < kBins; ++bin)
    EXPECT_EQ((std::array{bins.lanes[0].gap[bin], bins.lanes[1].gap[bin]}), expected[bin]);
  EXPECT_TRUE(bins.lanes[2].gap.empty());
}

TEST(ShortCuts, AWeightIsAPowerOfTwoToItsLastBits) {
  const Duration half_life(3'600'000'007);
  Contents contents({{"key"}, {}, Decay{"time", half_life}}, {});
  contents.landmark = 472'000;
  const RowWeigher weigher(contents);
  Random random(3);
  for (std::int64_t half_lives = -400; half_lives < 32; ++half_lives) {
    const Time start((contents.landmark + half_lives) * half_life);
    const double whole = std::ldexp(1, static_cast<int>(half_lives));
    EXPECT_EQ(weigher.weight_at(start), whole);
    const Duration rest(random.below(3'600'000'007));
    EXPECT_NEAR(weigher.weight_at(start + rest) / whole,
                std::exp2(static_cast<double>(rest.count()) / 3'600'000'007), 1e-15);
  }
}

// Equal but for the order in which sums were added up.
void expect_same_answer(const Result& fast, const Result& plain) {
  EXPECT_EQ(fast.notes, plain.notes);
  ASSERT_EQ(fast.rows.size(), plain.rows.size());
  ASSERT_FALSE(plain.rows.empty());
  for (std::size_t row = 0; row < plain.rows.size(); ++row) {
    for (std::size_t column = 0; column < plain.columns.size(); ++column) {
      const Cell& cell = fast.rows[row][column];
      if (const auto* const real = std::get_if<double>(&plain.rows[row][column])) {
        EXPECT_NEAR(std::get<double>(cell), *real, 1e-9 * (1 + std::abs(*real)));
      } else {
        EXPECT_EQ(cell, plain.rows[row][column]);
      }
    }
  }
}

TEST(ShortCuts, SqlOnClassesAnswersAsSqlOnEveryEntry) {
  const QueryOptions options{
      .tables = {{"kinds", {"kind", "size"}, {{"1", "2"}, {"1", "3"}, {"02", "5"}, {"9", "7"}}}}};
  for (const std::size_t bins : {60U, 700U, 100'000U}) {
    Random random(bins);
    Sketch sketch({{"kind", "site", "user"}, {"cost"}}, {.bins = bins, .seed = 1});
    for (int row = 0; row < 20'000; ++row) {
      const std::array<Value, 7> kinds{"0", "1", "1.0", "2", "02", "NA", std::nullopt};
      const std::string site = "s" + std::to_string(random.below(1 + random.below(40)));
      const auto user = static_cast<std::int64_t>(random.below(1 + random.below(3000)));
      sketch.update({kinds[random.below(kinds.size())], site, user},
                    {row % 9 == 0 ? std::nullopt : std::optional(random.uniform() - 0.2)});
    }
    const Snapshot snapshot(sketch);
    for (const char* const text : {
             "SELECT kind, count(*), avg(cost) FROM sketch WHERE user % 3 = 0 GROUP BY 1",
             "SELECT sum(cost) FROM sketch WHERE kind = 1 AND site LIKE 's1%' AND user > kind",
             "SELECT site, count(cost) FROM sketch WHERE kind IS NULL OR user < 9 GROUP BY 1",
             "SELECT user, sum(cost) x FROM sketch WHERE kind <> 0 GROUP BY 1 ORDER BY x LIMIT 5",
             "SELECT length(site), sum(cost * user) FROM sketch WHERE cost IS NOT NULL GROUP BY 1",
             "SELECT size, sum(size) FROM sketch JOIN kinds USING (kind) WHERE user > 5 GROUP BY 1",
             "SELECT size, count(*) FROM sketch LEFT JOIN kinds USING (kind) GROUP BY ROLLUP(size)",
             "SELECT count(*) FILTER (WHERE site = 's2') / count(*) FROM sketch WHERE user < 7",
             "SELECT count(*), sum(cost) FROM sketch WHERE site = 'none' AND user = 1",
         }) {
      SCOPED_TRACE(text);
      expect_same_answer(
          query(snapshot, text, options),
          sql::answer(snapshot, text, options, {}, sql::Executor::Scanning::kEntries));
    }
  }
}

TEST(ShortCuts, FramesThatAreFollowedHaveTheBoundsOfThoseAddedUpAfresh) {
  QueryOptions options{.tables = {{"twice", {"site", "part"}, {}}}};
  for (int site = 0; site < 120; ++site)
    options.tables[0].rows.push_back({std::to_string(site / 2), std::to_string(site)});
  for (const std::size_t bins : {100U, 1500U}) {
    Random random(bins);
    Sketch sketch({{"site", "day", "user"}, {"cost"}}, {.bins = bins, .seed = 1, .margins = 0});
    for (int row = 0; row < 30'000; ++row) {
      sketch.update({random.below(1 + random.below(150)), random.below(3), random.below(500)},
                    {row % 9 == 0 ? std::nullopt : std::optional(random.uniform() - 0.2)});
    }
    const Snapshot snapshot(sketch);
    for (const char* const groups : {
             "SELECT site k, 0 p, count(*) n, sum(cost) x FROM sketch GROUP BY 1",
             "SELECT site k, day p, count(*) n, sum(cost * day) x FROM sketch GROUP BY 1, 2",
             "SELECT user k, 0 p, count(*) n, sum(cost) FILTER (WHERE day = 1) x FROM sketch "
             "WHERE site > 3 GROUP BY 1",
             "SELECT site k, 0 p, count(*) n, sum(cost) x FROM sketch GROUP BY ROLLUP(site)",
             "SELECT part k, 0 p, count(*) n, sum(cost) x FROM sketch JOIN twice USING (site) "
             "GROUP BY 1",
         }) {
      for (const char* const figure : {
               "n / sum(n) OVER ()",
               "sum(x) OVER (ORDER BY k, p)",
               "sum(n) OVER (PARTITION BY p ORDER BY k DESC) / sum(n) OVER ()",
               "x - sum(2 * x) OVER (ORDER BY k, p ROWS BETWEEN 20 PRECEDING AND 9 FOLLOWING)",
               "sum(x) OVER (ORDER BY k, p) / sum(n) OVER (ORDER BY k, p)",
               "sum(share) OVER (ORDER BY k, p ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)",
               "x / sum(n) OVER (PARTITION BY k % 2)",
               "CASE WHEN n > sum(n) OVER () / 100 THEN share ELSE 0 END",
           }) {
        const std::string text = std::string("WITH a AS (") + groups +
                                 "), b AS (SELECT *, n / sum(n) OVER () share FROM a) SELECT k, " +
                                 figure + " FROM b ORDER BY k % 7, k, p";
        SCOPED_TRACE(text);
        expect_same_answer(
            query(snapshot, text, options),
            sql::answer(snapshot, text, options, {}, sql::Executor::Scanning::kEntries));
      }
    }
  }
}

TEST(ShortCuts, EachTaskRunsOnceAndTheFirstFailureIsThrown) {
  std::vector<int> runs(50);
  for_each_task(runs.size(), kItemsWorthAThread, [&](std::size_t task) { ++runs[task]; });
  EXPECT_EQ(runs, std::vector(50, 1));
  const auto fail_from_7 = [](std::size_t task) {
    if (task >= 7) throw Error(std::to_string(task));
  };
  EXPECT_THAT([&] { for_each_task(50, kItemsWorthAThread, fail_from_7); },
              testing::ThrowsMessage<Error>("7"));
}

}  // namespace
}  // namespace subsum::detail
