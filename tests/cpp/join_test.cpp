#include "subsum/query.h"
#include "support.h"

namespace subsum::test {
namespace {

Sketch visits(std::int64_t users, std::int64_t heaviest, const Options& options) {
  Sketch sketch({{"user", "page"}}, options);
  Random random(static_cast<std::uint64_t>(users));
  for (const Row& row : shuffled(sorted_stream(users, heaviest)))
    sketch.update({row.id, random.below(6)});
  return sketch;
}

TEST(Join, IsExactWhileKeysFitAndSkipsNulls) {
  Sketch left({{"user", "page"}});
  Sketch right({{"buyer"}});
  for (const Value user : {Value(1), Value(1), Value(2), Value("007"), Value(std::nullopt)})
    left.update({user, "a"});
  left.update({1, "b"});
  for (const Value buyer : {Value("1.0"), Value("1.0"), Value(2), Value(7), Value(std::nullopt)})
    right.update({buyer});
  const Estimate size =
      join_size(Snapshot(left), Snapshot(right), {{{"user", "buyer"}}, "page = 'a'"});
  EXPECT_THAT((std::array{size.value, size.low, size.high}), testing::Each(5));
}

TEST(Join, SharedRandomnessIsRefused) {
  const Options options{.bins = 20, .seed = 1};
  const Sketch first = visits(500, 50, options);
  Sketch holder = visits(400, 50, options);
  EXPECT_NO_THROW(join_size(Snapshot(first), Snapshot(holder), {{{"user", "user"}}}));
  holder.merge(reloaded(first));
  for (const Sketch& second : {reloaded(first), visits(500, 50, options), reloaded(holder)}) {
    EXPECT_THAT(([&] {
                  join_size(Snapshot(first), Snapshot(second), {{{"user", "user"}}});
                }),
                fails_with("share random draws"));
  }
}

TEST(JoinStatistics, UnbiasedAndCoveredWithAndWithoutHeavyValues) {
  const JoinOptions join{{{"user", "user"}}, "page < 4", "user % 5 > 0"};
  for (const std::int64_t heaviest : {0, 300}) {
    const double truth =
        join_size(Snapshot(visits(900, heaviest, {})), Snapshot(visits(700, heaviest, {})), join)
            .value;
    Sample values;
    Sample covered;
    for (std::uint64_t seed = 0; seed < 400; ++seed) {
      const Options options{.bins = 60, .workspace = 200, .seed = seed};
      const Estimate size = join_size(Snapshot(reloaded(visits(900, heaviest, options))),
                                      Snapshot(visits(700, heaviest, options)), join);
      values.add(size.value);
      covered.add(covers(size, truth));
    }
    EXPECT_TRUE(values.has_mean(truth));
    EXPECT_TRUE(covered.has_mean_above(0.94));
  }
}

}  // namespace
}  // namespace subsum::test
