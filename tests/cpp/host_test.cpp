// What a database or a language binding needs: typed rows, tables of bins, parameters and info.

#include <array>
#include <thread>

#include "subsum/bin_table.h"
#include "subsum/info.h"
#include "subsum/query.h"
#include "subsum/row_adder.h"
#include "support.h"

namespace subsum::test {
namespace {

TEST(TypedValues, HaveOneSpellingAsKeys) {
  EXPECT_EQ(spell_key({}), std::nullopt);
  for (const auto& [value, key] : std::vector<std::pair<TypedValue, std::string>>{
           {true, "true"},
           {-5, "-5"},
           {UINT64_MAX, "18446744073709551615"},
           {0.1F, "0.1"},
           {17850.0, "17850"},
           {Decimal{"2.50"}, "2.5"},
           {std::chrono::sys_days(std::chrono::days(-1)), "1969-12-31"},
           {Timestamp{1'500'000}, "1970-01-01T00:00:01.5Z"},
           {Timestamp{1, 9, false}, "1970-01-01 00:00:00.000000001"}}) {
    EXPECT_EQ(spell_key(value), key);
  }
}

TEST(Poll, StopsQuestionsOfALargeSketchFromTheCallersThread) {
  Sketch sketch(kCounting, {.bins = 50'000, .seed = 1});
  for (std::int64_t id = 0; id < 30'000; ++id) sketch.update({id});
  const Snapshot snapshot(sketch);
  const auto stop = [caller = std::this_thread::get_id()] {
    throw Error(std::this_thread::get_id() == caller ? "stopped" : "on another thread");
  };
  const auto* const endless =
      "WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t) SELECT max(n) FROM t";
  EXPECT_THAT([&] { query(snapshot, endless, {.poll = stop}); }, fails_with("stopped"));
  EXPECT_THAT([&] { top(snapshot, {.poll = stop}, std::string("id > (") + endless + ")"); },
              fails_with("stopped"));

  const auto go_on = [] {};
  EXPECT_EQ(query(snapshot, "SELECT count(*) FROM sketch WHERE id < 7", {.poll = go_on}).rows[0][0],
            Cell(7.0));
  EXPECT_EQ(snapshot.top({.k = 3, .poll = go_on})[2].key[0], "2");
  EXPECT_EQ(join_size(snapshot, snapshot, {.on = {{"id", "id"}}, .poll = go_on}).value, 30'000);
  EXPECT_THAT([&] { query(snapshot, "SELECT nothing FROM sketch", {.poll = go_on}); },
              fails_with<UsageError>("unknown column"));
}

TEST(RowAdder, FindsColumnsBucketsTimesAndRefusesBadRowsWhole) {
  Sketch sketch({{"at:day", "ok"}, {"price"}});
  RowAdder adder(sketch.schema(), std::vector<std::string>{"Price", "unused", "ok", "at"});
  EXPECT_THAT(adder.positions(), testing::ElementsAre(3, 2, 0));
  using Values = std::array<TypedValue, 3>;
  adder.add(sketch, Values{Timestamp{90'000, 0}, true, Decimal{"1.25"}});
  adder.add(sketch, Values{"1970-01-02 10:00", true, 2});
  EXPECT_THAT(
      [&] {
        adder.add(sketch, Values{"soon", true, 2});
      },
      fails_with("not clearly a time"));
  EXPECT_THAT([&] { adder.add(sketch, Values{Timestamp(), true, "2"}); }, fails_with("numeric"));
  EXPECT_EQ(to_json(query(Snapshot(sketch), "SELECT at, sum(price) AS x FROM sketch GROUP BY at")),
            "[\n{\"at\": \"1970-01-02\", \"x\": 3.25, \"x_low\": 3.25, \"x_high\": 3.25}\n]\n");
}

TEST(BinTable, GivesTheAnswerOfTheSameFilter) {
  const Snapshot snapshot(sketch_of(sorted_stream(300, 200), kSchema, {.bins = 40, .seed = 1}));
  const BinTable table(snapshot, std::vector<std::string>{"id"});
  std::vector<std::uint64_t> even;
  for (std::size_t row = table.size(); row-- > 0;) {
    if (table.value(row, 0)->back() % 2 == 0) even.push_back(row);
  }
  const Filter filter = ids([](std::int64_t id) { return id % 2 == 0; });
  const auto numbers = [](Estimate found) {
    return std::array{found.value, found.low, found.high};
  };
  EXPECT_EQ(numbers(table.count(even)), numbers(snapshot.count(filter)));
  EXPECT_EQ(numbers(*table.sum("weight", even)), numbers(snapshot.sum("weight", filter)));
  EXPECT_EQ(numbers(*table.avg("change", even)), numbers(*snapshot.avg("change", filter)));
  EXPECT_TRUE(std::isnan(table.avg("change", {})->value));

  const BinTable grouped(snapshot, std::vector<std::string>{"id"}, true);
  EXPECT_THAT([&] { (void)grouped.count(even); }, fails_with<UsageError>("varies within a group"));
  EXPECT_THAT([&] { (void)table.count(std::array<std::uint64_t, 1>{40}); },
              fails_with("no bin 40"));
}

TEST(Parameters, AreValuesAndNeverSql) {
  Sketch sketch({{"name"}});
  for (const char* name : {"a", "a", "' OR 1 --"}) sketch.update({name});
  const Snapshot snapshot(sketch);
  const auto count = [&](const char* where, const Parameters& parameters) {
    const std::string sql = std::string("SELECT count(*) FROM sketch WHERE ") + where;
    return query(snapshot, sql, {.parameters = parameters}).rows[0][0];
  };
  EXPECT_EQ(count("name = ?", {{"' OR 1 --"}}), Cell(1.0));
  EXPECT_EQ(count("name = :x", {.named = {{"x", "a"}}}), Cell(2.0));
  EXPECT_EQ(top(snapshot, {}, "name <> ?", {}, {{"a"}}).rows.size(), 1);
  EXPECT_THAT([&] { count("name = ?", {}); }, fails_with<UsageError>("has no value"));
}

TEST(Info, HasTypedMembersAndTheSameFieldsByName) {
  const Info info(sketch_of(std::array{Row{1, 2.5}, Row{1, 2}}, kSchema, {.seed = 7}));
  EXPECT_EQ(info.rows, 2);
  EXPECT_EQ(info.bins_used, 1);
  EXPECT_THAT(info.sums, testing::ElementsAre(4.5, 0));
  using testing::Pair;
  EXPECT_THAT(info.fields(), testing::IsSupersetOf({Pair("exact", Info::Field(true)),
                                                    Pair("sum(weight)", Info::Field(4.5))}));
  EXPECT_THAT(to_json(info), testing::HasSubstr(R"("seed": "7")"));
}

}  // namespace
}  // namespace subsum::test
