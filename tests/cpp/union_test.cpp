#include <unistd.h>

#include <filesystem>

#include "snapshot/estimators.h"
#include "store/envelope.h"
#include "subsum/query.h"
#include "support.h"

namespace subsum::test {
namespace {

namespace fs = std::filesystem;

const Schema kEvents{{"kind", "size", "id"}, {"amount", "change"}};

// Some keys are in every part, and most are in one.
Sketch part_of(std::uint64_t seed, std::size_t rows, Options options, bool decays = false) {
  Schema schema = kEvents;
  if (decays) schema.decay = Decay{"at", std::chrono::seconds(300)};
  options.seed = seed;
  Sketch sketch(schema, options);
  Random random(seed);
  for (std::size_t row = 0; row < rows; ++row) {
    const auto id = static_cast<std::int64_t>(std::pow(20'000, random.uniform()));
    const std::string kind(1, static_cast<char>('a' + id % 5));
    const std::optional<double> change =
        row % 7 == 0 ? std::nullopt : std::optional(random.uniform() - 0.4);
    const Time time(std::chrono::seconds(1000 * seed + row / 10));
    sketch.update({id % 13 == 0 ? Value(std::nullopt) : Value(kind), id % 4, id},
                  {std::round(100 * random.uniform()), change},
                  decays ? std::optional(time) : std::nullopt);
  }
  return sketch;
}

struct Mix {
  const char* name;
  std::function<std::vector<Sketch>()> parts;
};

const Options kSampled{.bins = 200, .workspace = 500, .margins = 200};
const Options kBare{.bins = 200, .workspace = 500, .margins = 0};
const Options kStratified{.bins = 200, .stratify = {"kind"}};

const std::vector<Mix> kMixes{
    {"one", [] { return std::vector{part_of(1, 5000, kSampled)}; }},
    {"exact",
     [] {
       return std::vector{part_of(1, 90, kSampled), part_of(2, 80, kSampled)};
     }},
    {"sampled",
     [] {
       return std::vector{part_of(1, 5000, kSampled), part_of(2, 3000, kSampled),
                          part_of(3, 900, kSampled)};
     }},
    {"exact_first",
     [] {
       return std::vector{part_of(1, 0, kSampled), part_of(2, 90, kSampled),
                          part_of(3, 80, kSampled), part_of(4, 5000, kSampled),
                          part_of(5, 70, kSampled)};
     }},
    {"no_margins",
     [] {
       return std::vector{part_of(1, 5000, kBare), part_of(2, 3000, kBare)};
     }},
    {"some_margins",
     [] {
       return std::vector{part_of(1, 5000, kBare), part_of(2, 3000, kSampled),
                          part_of(3, 2000, kBare)};
     }},
    {"strata",
     [] {
       return std::vector{part_of(1, 5000, kSampled), part_of(2, 3000, kStratified),
                          part_of(3, 2000, kStratified)};
     }},
    {"decay",
     [] {
       return std::vector{part_of(2, 5000, kSampled, true), part_of(1, 90, kSampled, true),
                          part_of(900, 3000, kSampled, true), part_of(901, 3000, kSampled, true)};
     }},
};

constexpr std::array kQuestions{
    "SELECT count(*), sum(amount), avg(change) FROM sketch",
    "SELECT count(*) FROM sketch, (SELECT 1 UNION ALL SELECT 2)",
    "SELECT kind, avg(change) FROM sketch GROUP BY 1",
    "SELECT kind, sum(amount) FROM sketch WHERE size > 1 GROUP BY 1",
    "SELECT id, count(*) n FROM sketch GROUP BY 1 ORDER BY n DESC, id LIMIT 20",
    "SELECT kind, sum(change), count(*) FROM sketch WHERE id % 3 = 0 GROUP BY 1",
    "SELECT size, avg(amount) FROM sketch WHERE id < 4 GROUP BY 1",
    "SELECT kind, size, id, sum(amount) FROM (SELECT * FROM sketch) WHERE id < 60 GROUP BY ALL",
};

void expect_same(const Result& found, const Result& expected) {
  EXPECT_EQ(found.notes, expected.notes);
  ASSERT_EQ(found.rows.size(), expected.rows.size());
  for (std::size_t row = 0; row < found.rows.size(); ++row) {
    for (std::size_t column = 0; column < found.columns.size(); ++column) {
      const Cell& cell = expected.rows[row][column];
      if (const auto* real = std::get_if<double>(&cell)) {
        ASSERT_NEAR(std::get<double>(found.rows[row][column]), *real, 1e-11 * std::abs(*real));
      } else {
        ASSERT_EQ(found.rows[row][column], cell);
      }
    }
  }
}

class Union : public testing::TestWithParam<Mix> {
 protected:
  void SetUp() override {
    fs::create_directories(directory);
    for (const Sketch& part : GetParam().parts()) {
      save(part, paths.emplace_back(directory / std::to_string(paths.size())));
      parts.push_back(load(paths.back()));
    }
  }

  void TearDown() override { fs::remove_all(directory); }

  fs::path directory = fs::temp_directory_path() / ("subsum-union-" + std::to_string(getpid()));
  std::vector<fs::path> paths;
  std::vector<Sketch> parts;
};

TEST_P(Union, NoAnswerDependsOnHowMuchWasDecoded) {
  const Snapshot whole(parts);
  const Snapshot asked_before = Snapshot::load(paths);
  for (const char* sql : kQuestions) {
    SCOPED_TRACE(sql);
    const Result expected = query(whole, sql);
    expect_same(query(Snapshot::load(paths), sql), expected);
    expect_same(query(asked_before, sql), expected);
  }
  const Filter even = ids([](std::int64_t id) { return id % 2 == 0; });
  EXPECT_EQ(Snapshot::load(paths).sum("change", even).high, whole.sum("change", even).high);
  EXPECT_EQ(Snapshot::load(paths).bins_used(), whole.bins_used());
}

// A merge adds up keys as text, and keeps them all if it has room.
TEST_P(Union, HasTheBinsAndTheGapsOfAMergeWithRoomForAll) {
  Sketch merged = parts.front();
  merged.resize(100'000);
  for (const Sketch& part : std::span(parts).subspan(1)) merged.merge(part);
  const detail::Contents expected = detail::Access::engine(merged).flushed();
  const Snapshot snapshot = Snapshot::load(paths);
  const detail::Entries& entries = detail::whole_estimator(snapshot).entries();
  ASSERT_EQ(entries.bins().size(), expected.bins.size());
  const detail::KeyValues keys(expected.bins.keys, kEvents.keys.size());
  const detail::Lane& counts = expected.bins.lanes[detail::kCountLane];
  const double decayed = entries[0].estimate(detail::kCountLane) / counts.estimate(0);
  for (std::uint32_t bin = 0; bin < expected.bins.size(); ++bin) {
    for (std::size_t column = 0; column < keys.columns(); ++column)
      ASSERT_EQ(entries.value(bin, column), keys[bin][column]);
    for (std::size_t lane = 0; lane < expected.bins.lanes.size(); ++lane) {
      for (const auto plane : {&detail::Lane::seen, &detail::Lane::extra, &detail::Lane::gap}) {
        const double number = decayed * (expected.bins.lanes[lane].*plane)[bin];
        ASSERT_NEAR(entries[bin].in(lane, plane), number, 1e-12 * std::abs(number));
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Mixes, Union, testing::ValuesIn(kMixes),
                         [](const auto& mix) { return mix.param.name; });

TEST(StoredSketch, AQuestionDecodesOnlyWhatItNeeds) {
  std::vector<detail::StoredSketch> parts;
  for (const std::uint64_t seed : {1U, 2U})
    parts.emplace_back(to_bytes(part_of(seed, 5000, kSampled)), "");
  const auto decoded = [&](const detail::Needs& needs) {
    return detail::Estimators(parts, {}).for_question(
        [&](const auto& /*totals*/) { return needs; });
  };
  EXPECT_EQ(decoded({})->entries().size(), 0);
  EXPECT_EQ(decoded({{0, 1}, {0}})->entries().bins().size(), 0);
  const auto by_id = decoded({{2}, {0}});
  const detail::CodedBins& bins = by_id->entries().bins();
  EXPECT_GT(bins.size(), 200);
  EXPECT_TRUE(bins.keys[0].ids.empty());
  EXPECT_FALSE(bins.lanes[detail::sum_lane(0)].seen.empty());
  EXPECT_TRUE(bins.lanes[detail::sum_lane(1)].seen.empty());
}

TEST(StoredSketch, AForgedOneGivesAnErrorOrAnAnswer) {
  const std::string body =
      detail::unseal(to_bytes(part_of(1, 400, {.bins = 24, .margins = 40}))).bytes;
  const std::string other = to_bytes(part_of(2, 400, {.bins = 24, .margins = 40}));
  std::size_t found_late = 0;
  for (std::size_t at = 0; at < body.size(); ++at) {
    detail::Draft forged;
    forged.body.raw(body.substr(0, at) + static_cast<char>(body[at] ^ (1 << at % 8)) +
                    body.substr(at + 1));
    for (const detail::Needs& needs : {detail::Needs{{0}, {0}}, detail::Needs{{0, 2}, {1}}}) {
      try {
        const detail::Estimators both({{detail::seal(forged), "forged"}, {other, "other"}}, {});
        if (!both.outline().unshared.empty()) continue;  // A column has another name now.
        try {
          EXPECT_GT(
              both.for_question([&](const auto& /*totals*/) { return needs; })->entries().size(),
              0);
        } catch (const Error& error) {
          EXPECT_THAT(error.what(), testing::StartsWith("forged: "));
          ++found_late;
        }
      } catch (const Error&) {
        continue;
      }
    }
  }
  EXPECT_GT(found_late, 0);
}

}  // namespace
}  // namespace subsum::test
