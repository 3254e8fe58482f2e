#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include "ingest/bytes/scan.h"
#include "support.h"
#include "vector_targets.h"

namespace subsum::test {
namespace {

template <typename Property>
void check(Property property) {
  rc::detail::TestParams parameters;
  parameters.seed = 1;
  rc::detail::TestListenerAdapter quiet;
  const auto result =
      rc::detail::checkTestable(property, rc::detail::TestMetadata(), parameters, quiet);
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << message.str();
}

TEST(Property, StoredAndMergedPartsAgreeWithAMap) {
  check([](const std::vector<std::string>& words, const std::vector<std::uint8_t>& picks) {
    RC_PRE(!words.empty());
    const Schema schema{{"left", "right"}, {"value"}};
    std::map<std::vector<std::optional<std::string>>, double> model;
    std::array parts{Sketch(schema), Sketch(schema)};
    for (const std::uint8_t pick : picks) {
      const std::string& left = words[pick % words.size()];
      const std::string& right = words[pick / 16U % words.size()];
      parts[pick % 2].update({left, right}, {pick - 100});
      model[{left, right}] += pick - 100;
    }
    Sketch merged = reloaded(parts[0]);
    merged.merge(parts[1]);
    const auto top = Snapshot(reloaded(merged)).top({.k = SIZE_MAX, .metric = "value"});
    RC_ASSERT(top.size() == model.size());
    for (const Ranked& group : top) RC_ASSERT(group.estimate.value == model.at(group.key));
  });
}

TEST(Property, IntervalsAreFiniteAndExactOnlyWithoutSampling) {
  check([](const std::vector<std::int16_t>& values, std::uint8_t seed) {
    Sketch sketch({{"id"}, {"value"}}, {.bins = 1U + seed % 4, .workspace = 8, .seed = seed});
    for (const std::int16_t value : values) sketch.update({value % 40}, {value});
    const Snapshot snapshot(reloaded(sketch));
    RC_ASSERT(snapshot.bins_used() <= sketch.options().bins);
    const Filter filter = ids([](std::int64_t id) { return id % 2 == 0; });
    const Estimate count = snapshot.count(filter);
    const Estimate sum = snapshot.sum("value", filter);
    for (const Estimate& estimate :
         {count, sum, snapshot.avg("value", filter).value_or(Estimate())}) {
      for (const double number : {estimate.value, estimate.low, estimate.high})
        RC_ASSERT(std::isfinite(number));
    }
    if (snapshot.exact()) {
      double true_count = 0;
      double true_sum = 0;
      for (const std::int16_t value : values) {
        if (value % 2 != 0) continue;
        true_count += 1;
        true_sum += value;
      }
      RC_ASSERT(count.low == true_count && count.high == true_count);
      RC_ASSERT(sum.low == true_sum && sum.high == true_sum);
    } else {
      RC_ASSERT(count.low >= 0);
      RC_ASSERT(count.low < count.high);
      RC_ASSERT(sum.low < sum.high);
    }
  });
}

TEST(Property, VectorScansAgreeWithPlainLoops) {
  for_each_vector_target([] {
    check([](const std::vector<std::uint8_t>& picks, std::uint8_t copies) {
      std::string text;
      for (int copy = 0; copy <= copies; ++copy) {
        for (const std::uint8_t pick : picks)
          text += pick < 250 ? ",\na"[pick % 3] : "\"\xe9"[pick % 2];
      }
      std::vector<std::uint32_t> expected;
      for (std::uint32_t at = 0; at < text.size(); ++at) {
        if (text[at] == ',' || text[at] == '\n') expected.push_back(at);
      }
      std::vector<std::uint32_t> storage;
      RC_ASSERT(std::ranges::equal(detail::find_bytes(text, ',', '\n', storage), expected));
      const detail::TextSummary summary = detail::summarize_text(text, '\n');
      RC_ASSERT(summary.newlines == static_cast<std::size_t>(std::ranges::count(text, '\n')));
      RC_ASSERT(summary.has_quote == (text.find('"') != std::string::npos));
      RC_ASSERT(summary.is_ascii == (text.find('\xe9') == std::string::npos));
    });
  });
}

TEST(Property, PaddingIsFoundWhereverItIs) {
  for_each_vector_target([] {
    for (std::size_t at = 1; at < 198; ++at) {
      const auto with = [&](std::string_view bytes) {
        return detail::has_padding(std::string(200, 'a').replace(at, bytes.size(), bytes), ';');
      };
      for (const char* padded : {" ;", "; ", " \n", "\n ", " \r"}) ASSERT_TRUE(with(padded)) << at;
      for (const char* plain : {" ,", "  ", ";;"}) ASSERT_FALSE(with(plain)) << at;
    }
    EXPECT_TRUE(detail::has_padding(" a\n", ';'));
  });
}

}  // namespace
}  // namespace subsum::test
