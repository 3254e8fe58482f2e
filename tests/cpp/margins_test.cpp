#include <set>

#include "base/distinct.h"
#include "subsum/accumulator.h"
#include "subsum/info.h"
#include "subsum/query.h"
#include "support.h"

namespace subsum::test {
namespace {

const Schema kVisits{{"shop", "hour", "item", "visit"}, {"spent"}};
const Schema kVisitCounts{kVisits.keys};

struct Visit {
  std::int64_t shop;
  std::int64_t hour;
  std::int64_t item;
  std::int64_t visit;
  std::optional<double> spent;
};

// Every key is distinct. Shop 5 is rare, and items fall off as 1 / rank.
std::vector<Visit> visits(std::int64_t count, double items = 3000) {
  Random random(5);
  std::vector<Visit> rows;
  for (std::int64_t visit = 0; visit < count; ++visit) {
    rows.push_back({visit % 2000 == 7 ? 5 : static_cast<std::int64_t>(random.below(5)),
                    visit * 12 / count,
                    static_cast<std::int64_t>(std::pow(items, random.uniform())), visit,
                    static_cast<double>(random.below(100))});
    if (visit % 9 == 0) rows.back().spent.reset();
  }
  return rows;
}

void add(Sketch& sketch, std::span<const Visit> rows) {
  for (const auto& [shop, hour, item, visit, spent] : rows) {
    const std::array<Value, 4> key{shop, hour, item, visit};
    const Time time{std::chrono::seconds(visit)};
    sketch.update(key, std::span(&spent, sketch.schema().metrics.size()),
                  sketch.schema().decay ? std::optional(time) : std::nullopt);
  }
}

Sketch sketch_of_visits(std::span<const Visit> rows, const Options& options,
                        const Schema& schema = kVisits) {
  Sketch sketch(schema, options);
  add(sketch, rows);
  return sketch;
}

Filter equal_to(const std::string& column, std::int64_t value) {
  return {{column}, [text = std::to_string(value)](KeyView key) { return key[0] == text; }};
}

void expect_exact_pairs(const Snapshot& snapshot, std::span<const Visit> rows) {
  std::map<std::vector<std::optional<std::string>>, double> spent;
  for (const Visit& row : rows)
    spent[{std::to_string(row.shop), std::to_string(row.hour)}] += row.spent.value_or(0);
  const auto found = snapshot.top({SIZE_MAX, {"shop", "hour"}, "spent"});
  ASSERT_FALSE(snapshot.exact());
  ASSERT_EQ(found.size(), spent.size());
  for (const Ranked& group : found) {
    EXPECT_EQ(group.estimate.low, spent.at(group.key));
    EXPECT_EQ(group.estimate.high, spent.at(group.key));
  }
}

constexpr std::size_t kBins = 1000;

TEST(Margins, StayExactHoweverTheRowsArrive) {
  const std::vector<Visit> all = visits(30'000);
  const std::span<const Visit> rows(all);
  for (const std::size_t workspace : {2 * kBins, 40 * kBins}) {
    const Options options{kBins, workspace, 1};
    expect_exact_pairs(Snapshot(reloaded(sketch_of_visits(rows, options))), rows);

    // An exact part, a sampled one in memory and a stored one.
    const std::array parts{sketch_of_visits(rows.first(300), options),
                           sketch_of_visits(rows.subspan(300, 9700), options),
                           reloaded(sketch_of_visits(rows.subspan(10'000), options))};
    expect_exact_pairs(Snapshot(parts), rows);
    for (std::size_t first = 0; first < parts.size(); ++first) {
      Sketch merged = parts[first];
      Accumulator worker;
      for (std::size_t step = 0; step < parts.size(); ++step) {
        if (step > 0) merged.merge(parts[(first + step) % parts.size()]);
        worker.merge(parts[(first + step) % parts.size()]);
        worker = Accumulator::from_bytes(worker.to_bytes(2));
      }
      expect_exact_pairs(Snapshot(merged), rows);
      expect_exact_pairs(Snapshot(worker.finish()), rows);
    }
    Sketch continued = reloaded(sketch_of_visits(rows.first(10'000), options));
    add(continued, rows.subspan(10'000));
    expect_exact_pairs(Snapshot(continued), rows);
  }
}

TEST(Margins, FollowDecayThroughMovesOfTheLandmark) {
  const std::vector<Visit> rows = visits(20'000);
  const Schema schema{kVisits.keys, {}, Decay{"at", std::chrono::seconds(300)}};
  const Options options{kBins, 2 * kBins, 1};
  Sketch sketch = reloaded(sketch_of_visits(std::span(rows).first(9000), options, schema));
  sketch.merge(sketch_of_visits(std::span(rows).subspan(9000), options, schema));
  double truth = 0;
  for (const Visit& row : rows)
    truth += row.shop == 5 ? std::exp2(static_cast<double>(row.visit - 19'999) / 300) : 0;
  const Estimate rare = Snapshot(reloaded(sketch)).count(equal_to("shop", 5));
  EXPECT_EQ(rare.low, rare.high);
  EXPECT_NEAR(rare.value, truth, 1e-9 * truth);
}

TEST(Margins, AreSpentOnColumnsAndThenOnPairs) {
  const std::vector<Visit> rows = visits(30'000);
  const auto exact_with = [&](std::size_t margins) {
    return Info(sketch_of_visits(rows, {.bins = kBins, .seed = 1, .margins = margins}))
        .exact_margins;
  };
  using Names = std::vector<std::vector<std::string>>;
  EXPECT_EQ(exact_with(0), Names());
  EXPECT_EQ(exact_with(24), Names({{"shop"}}));
  EXPECT_EQ(exact_with(250), Names({{"shop"}, {"hour"}}));
  EXPECT_EQ(exact_with(300), Names({{"shop"}, {"shop", "hour"}, {"hour"}}));
  EXPECT_EQ(exact_with(3200), Names({{"shop"}, {"shop", "hour"}, {"hour"}, {"item"}}));
}

TEST(Margins, ListTheHeaviestValuesExactlyAndGroupsStillAddUp) {
  const std::vector<Visit> rows = visits(60'000);
  std::map<std::string, double> counts;
  for (const Visit& row : rows) ++counts[std::to_string(row.item)];
  std::multiset<double, std::greater<>> sorted;
  for (const auto& [item, count] : counts) sorted.insert(count);
  const Snapshot snapshot(sketch_of_visits(rows, {kBins, 4 * kBins, 1}, kVisitCounts));
  auto expected = sorted.begin();
  for (const Ranked& ranked : snapshot.top({50, {"item"}})) {
    EXPECT_EQ(ranked.estimate.low, counts.at(ranked.key[0].value()));
    EXPECT_EQ(ranked.estimate.high, *expected++);
  }
  double total = 0;
  for (const Ranked& ranked : snapshot.top({SIZE_MAX, {"item"}})) total += ranked.estimate.value;
  EXPECT_NEAR(total, 60'000, 1e-6);
}

TEST(Margins, ATableThatOutgrowsItsRoomIsSplitAndStaysExact) {
  Sketch sketch({{"a", "b", "c", "d", "id"}}, {.bins = 200, .workspace = 400, .seed = 1});
  Random random(1);
  double truth = 0;
  for (std::uint64_t row = 0; row < 40'000; ++row) {
    // The columns start with few values, so they first share one table.
    const std::uint64_t values = std::min<std::uint64_t>(2 + row / 1000, 14);
    const std::uint64_t first = random.below(3);
    truth += first == 2 ? 1 : 0;
    sketch.update(
        {first, random.below(values), random.below(values), random.below(3 * values), row});
  }
  const Estimate found = Snapshot(sketch).count(equal_to("a", 2));
  EXPECT_EQ(found.low, truth);
  EXPECT_EQ(found.high, truth);
}

TEST(Margins, DoNotDependOnHowRowsAreCutIntoBatches) {
  const std::vector<Visit> rows = visits(20'000, 1e6);
  std::array<std::vector<std::int64_t>, 4> keys;
  std::vector<double> spent;
  std::vector<std::uint8_t> nulls;
  for (const Visit& row : rows) {
    for (std::size_t column = 0; const auto value : {row.shop, row.hour, row.item, row.visit})
      keys[column++].push_back(value);
    spent.push_back(row.spent.value_or(0));
    nulls.push_back(row.spent ? 0 : 1);
  }
  for (const std::vector<std::string>& stratify : {std::vector<std::string>(), {"shop"}}) {
    const Options options{.bins = 200, .workspace = 500, .seed = 1, .stratify = stratify};
    Sketch batched(kVisits, options);
    for (std::size_t first = 0, count = 0; first < rows.size(); first += count) {
      count = std::min(1 + first % 1777, rows.size() - first);
      Batch batch{
          {}, {{std::span(spent).subspan(first, count), std::span(nulls).subspan(first, count)}}};
      for (const auto& column : keys)
        batch.keys.push_back({std::span(column).subspan(first, count)});
      batched.update(batch);
    }
    const std::string bytes = to_bytes(sketch_of_visits(rows, options));
    EXPECT_EQ(to_bytes(batched), bytes);
    EXPECT_EQ(to_bytes(from_bytes(bytes)), bytes);
  }
}

TEST(MarginStatistics, APartWithoutMarginsGivesUnbiasedEstimatesAndHonestBounds) {
  const std::vector<Visit> rows = visits(4000);
  const auto truth = static_cast<double>(std::ranges::count(rows, 2, &Visit::shop));
  Sample values;
  Sample covered;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    Sketch merged = reloaded(sketch_of_visits(std::span(rows).first(2000), {100, 400, seed}));
    merged.merge(
        reloaded(sketch_of_visits(std::span(rows).subspan(2000),
                                  {.bins = 100, .workspace = 400, .seed = seed, .margins = 0})));
    const Estimate found = Snapshot(merged).count(equal_to("shop", 2));
    ASSERT_LT(found.low, found.high);
    values.add(found.value);
    covered.add(covers(found, truth));
  }
  EXPECT_TRUE(values.has_mean(truth));
  EXPECT_TRUE(covered.has_mean_above(0.95));
}

// Sixty equally heavy values arrive late, when the column's own table has been tidied and is
// sampled. The list has room for half of them, so each is at its edge.
TEST(MarginStatistics, ValuesAtTheEdgeOfAListAreUnbiased) {
  constexpr int kLate = 60;
  constexpr int kRowsEach = 56;
  Sample late;
  Sample listed;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    Sketch sketch({{"item", "visit"}}, {.bins = 120, .workspace = 480, .seed = seed});
    for (int row = 0; row < 4200; ++row) sketch.update({kLate + row, row});
    for (int row = 0; row < kLate * kRowsEach; ++row) sketch.update({row % kLate, -row});
    const Snapshot snapshot(sketch);
    late.add(snapshot.count({{"item"}, [](KeyView key) { return key[0]->size() == 1; }}).value);
    const Estimate one = snapshot.count(equal_to("item", 3));
    listed.add(2 * one.low > kRowsEach ? 1 : 0);
  }
  EXPECT_TRUE(late.has_mean(10 * kRowsEach));
  EXPECT_GT(listed.mean(), 0.2);
  EXPECT_LT(listed.mean(), 0.8);
}

// The bins count the late values nearly exactly, so what remains is the bias of choosing the list.
// docs/method.md bounds it by 1/128 of the table's threshold for each value.
TEST(MarginStatistics, TheBiasOfChoosingAListStaysWithinItsBound) {
  constexpr int kLate = 60;
  constexpr int kLateRows = kLate * 68;
  constexpr int kEarlyRows = 4250;
  constexpr double kThreshold = (kEarlyRows + kLateRows / 2.0) / 160;  // The table keeps 160 cells.
  Sample late;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    Sketch sketch({{"item", "kind"}}, {.bins = 400, .workspace = 800, .seed = seed, .margins = 20});
    int single = 100;
    for (int row = 0; row < kEarlyRows; ++row) sketch.update({single++, 0});
    for (int row = 0; row < kLateRows; ++row) {
      sketch.update({row % kLate, 1});
      if (row % 2 == 0) sketch.update({single++, 0});
    }
    late.add(
        Snapshot(sketch).count({{"item"}, [](KeyView key) { return key[0]->size() <= 2; }}).value);
  }
  EXPECT_NEAR(late.mean(), kLateRows,
              kLate * kThreshold / 128 + kSigmas * std::sqrt(late.variance() / late.size()));
}

// Its 16,384 cells hold a small share of the items, so its table is sampled and then listed.
TEST(MarginStatistics, ANamedOneThatOverflowsIsUnbiased) {
  const std::vector<Visit> all = visits(160'000, 1e7);
  const std::span<const Visit> rows(all);
  const auto truth = static_cast<double>(std::ranges::count_if(
      rows, [](const Visit& row) { return row.shop == 1 && row.item > 50 && row.item < 20'000; }));
  const std::string sql =
      "SELECT count(*) FROM sketch WHERE shop = 1 AND item > 50 AND item < 20000 AND hour >= 0";
  Sample values;
  Sample covered;
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    const Options options{.bins = 1000, .seed = seed, .exact = {"shop+hour+item"}};
    Sketch merged = reloaded(sketch_of_visits(rows.first(140'000), options));
    merged.merge(reloaded(sketch_of_visits(rows.subspan(140'000), options)));
    ASSERT_THAT(Info(merged).lists, testing::Contains("shop+hour+item by item"));
    const std::vector<Cell> found = query(Snapshot(merged), sql).rows.front();
    values.add(std::get<double>(found[0]));
    covered.add(covers({0, 0, std::get<double>(found[1]), std::get<double>(found[2])}, truth));
  }
  EXPECT_TRUE(values.has_mean(truth));
  EXPECT_TRUE(covered.has_mean_above(0.95));
}

// Each value has many cells, so the new ones soon use up their room, and are then pooled.
TEST(MarginStatistics, ValuesThatComeLateAndSpreadWidelyAreUnbiased) {
  constexpr std::int64_t kJunkRows = 400'000;
  constexpr std::int64_t kRows = kJunkRows + 60'000;
  Random random(1);
  std::vector<std::int64_t> items;
  std::vector<std::int64_t> shops;
  for (std::int64_t row = 0; row < kRows; ++row) {
    items.push_back(row < kJunkRows ? 1000 + row : static_cast<std::int64_t>(random.below(60)));
    shops.push_back(static_cast<std::int64_t>(random.below(200)));
  }
  const auto rows = detail::numbers_from<std::int64_t>(0, kRows);
  const auto truth = static_cast<double>(std::ranges::count_if(rows, [&](std::int64_t row) {
    return items[static_cast<std::size_t>(row)] < 60 && shops[static_cast<std::size_t>(row)] < 100;
  }));
  Sample values;
  Sample covered;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Sketch sketch({{"item", "shop", "row"}}, {.bins = 100, .seed = seed, .exact = {"item+shop"}});
    sketch.update(Batch{{{items}, {shops}, {rows}}});
    const std::vector<Cell> found =
        query(Snapshot(sketch), "SELECT count(*) FROM sketch WHERE item < 60 AND shop < 100")
            .rows.front();
    values.add(std::get<double>(found[0]));
    covered.add(covers({0, 0, std::get<double>(found[1]), std::get<double>(found[2])}, truth));
  }
  EXPECT_TRUE(values.has_mean(truth));
  EXPECT_TRUE(covered.has_mean_above(0.95));
}

TEST(NarrowingStatistics, AMergeOfFewerColumnsIsUnbiasedWithHonestBounds) {
  const std::vector<Visit> all = visits(4000);
  const std::span<const Visit> rows(all);
  const Filter odd{{"item"}, [](KeyView key) { return key[0]->back() % 2 == 1; }};
  const auto truth = static_cast<double>(
      std::ranges::count_if(rows, [](const Visit& row) { return row.item % 2 == 1; }));
  Sample values;
  Sample covered;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    Accumulator merged(
        {.seed = seed, .key = {{"item", "shop"}}, .sum = std::vector<std::string>()});
    merged.merge(reloaded(sketch_of_visits(rows.first(2000), {100, 400, seed})));
    merged.merge(reloaded(sketch_of_visits(rows.subspan(2000), {100, 400, seed}, kVisitCounts)));
    const Estimate found = Snapshot(std::move(merged).finish()).count(odd);
    values.add(found.value);
    covered.add(covers(found, truth));
  }
  EXPECT_TRUE(values.has_mean(truth));
  EXPECT_TRUE(covered.has_mean_above(0.95));
}

TEST(Strata, ARareOneIsExactAlsoIfItComesLastOrAfterMerges) {
  std::vector<Visit> rows = visits(60'000);
  for (std::int64_t visit = 0; visit < 20; ++visit) rows.push_back({6, 11, visit, -visit, 1});
  const Options options{
      .bins = kBins, .workspace = 2 * kBins, .seed = 1, .margins = 0, .stratify = {"shop"}};
  Sketch merged = reloaded(sketch_of_visits(std::span(rows).first(25'000), options));
  merged.merge(reloaded(sketch_of_visits(std::span(rows).subspan(25'000), options)));
  for (const Sketch& sketch : {sketch_of_visits(rows, options), merged}) {
    const Snapshot snapshot(reloaded(sketch));
    EXPECT_EQ(snapshot.bins_used(), kBins);
    std::map<std::string, std::size_t> exact_keys;
    for (const Ranked& key : snapshot.top({.k = SIZE_MAX}))
      exact_keys[key.key[0].value()] += key.estimate.low == key.estimate.high ? 1 : 0;
    EXPECT_EQ(exact_keys["5"], 30);
    EXPECT_EQ(exact_keys["6"], 20);
    for (const Ranked& group : snapshot.top({SIZE_MAX, {"shop", "item"}}))
      EXPECT_EQ(group.estimate.low == group.estimate.high, group.key[0] >= "5");
  }
}

TEST(Strata, ALargerOneGetsItsShareOfTheBins) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Sketch sketch({{"kind", "id"}}, {.bins = 96, .seed = seed, .stratify = {"kind"}});
    for (int row = 0; row < 20'000; ++row) sketch.update({row % 200 < 2 ? row % 200 : 2, row});
    std::map<std::string, int> bins;
    double total = 0;
    for (const Ranked& key : Snapshot(sketch).top({.k = SIZE_MAX})) {
      ++bins[key.key[0].value()];
      total += key.estimate.value;
    }
    EXPECT_EQ(bins, (std::map<std::string, int>{{"0", 16}, {"1", 16}, {"2", 64}}));
    EXPECT_NEAR(total, 20'000, 1e-6);
  }
}

TEST(StrataStatistics, EstimatesAreUnbiasedWithTooManyStrataAndAnUnstratifiedPart) {
  const std::vector<Visit> rows = visits(3000, 40);
  const auto is_wanted = [](std::int64_t item, std::int64_t visit) {
    return item >= 3 && visit % 2 == 0;
  };
  const Filter filter{{"item", "visit"}, [&](KeyView key) {
                        return is_wanted(std::stoll(std::string(*key[0])),
                                         std::stoll(std::string(*key[1])));
                      }};
  const auto truth = static_cast<double>(std::ranges::count_if(
      rows, [&](const Visit& row) { return is_wanted(row.item, row.visit); }));
  Sample values;
  Sample covered;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    Options options{.bins = 96, .workspace = 200, .seed = seed, .margins = 0};
    Sketch merged = sketch_of_visits(std::span(rows).first(500), options);
    options.stratify = {"item"};
    merged.merge(reloaded(sketch_of_visits(std::span(rows).subspan(500, 1500), options)));
    add(merged, std::span(rows).subspan(2000));
    ASSERT_TRUE(seed > 0 || Info(merged).notes.at(0).starts_with("strata are limited"));
    const Estimate found = Snapshot(merged).count(filter);
    values.add(found.value);
    covered.add(covers(found, truth));
  }
  EXPECT_TRUE(values.has_mean(truth));
  EXPECT_TRUE(covered.has_mean_above(0.95));
}

}  // namespace
}  // namespace subsum::test
