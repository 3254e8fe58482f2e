#include "sketch/state/columns/key_profile.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "base/random.h"
#include "base/text/number_text.h"
#include "sketch/access.h"
#include "subsum/store.h"
#include "vector_targets.h"

namespace subsum::detail {
namespace {

std::vector<std::string> texts_like_numbers() {
  std::vector<std::string> texts{"",
                                 "-0",
                                 "-0.0",
                                 "9223372036854775807",
                                 "9223372036854775808",
                                 "-9223372036854775809",
                                 "0.0001",
                                 "0.00001",
                                 "2024-01-01"};
  Random random(1);
  while (texts.size() < 20'000) {
    std::string& text = texts.emplace_back();
    for (std::uint64_t left = 1 + random.next() % 21; left > 0; --left)
      text += "-.:/0000123456789123456789"[random.next() % 26];
  }
  return texts;
}

TEST(KeyProfiles, ABlockHasTheKindsAndTheRangeOfItsValues) {
  const std::vector<std::string> texts = texts_like_numbers();
  test::for_each_vector_target([&] {
    for (const std::string& text : texts) {
      const std::array<std::string_view, 3> values{"skipped", "null", text};
      const std::array<std::uint8_t, 3> nulls{0, 1, 0};
      KeyProfile by_block{{ValueKinds::kInteger}};
      KeyProfile by_row = by_block;
      CodedRows coded;
      by_block.add(coded.code(std::array{KeyColumn{values, nulls}}, 0, 3).front(), 1,
                   std::array<std::uint32_t, 2>{0, 1});
      by_row.add(text);
      ASSERT_EQ(by_block.kinds.bits, ValueKinds::kInteger | ValueKinds::kind_of(text)) << text;
      ASSERT_EQ(by_block.least, by_row.least) << text;
      ASSERT_EQ(by_block.greatest, by_row.greatest) << text;
    }
  });
}

TEST(KeyProfiles, AWholeNumberWithAPointIsFoundAmongWordsInAnyRowOfABatch) {
  test::for_each_vector_target([&] {
    for (const std::size_t columns : {1U, 2U}) {
      for (const std::string_view odd : {"7.0", "-7.0", "7.01", "v7.0"}) {
        for (std::size_t row = 1; row < 80; ++row) {
          std::vector<std::string_view> values(row + 1 + row % 2, "word");
          values[row] = odd;
          Sketch sketch(
              {columns == 1 ? std::vector<std::string>{"a"} : std::vector<std::string>{"a", "b"}});
          sketch.update(Batch{std::vector(columns, KeyColumn{std::span(values).first(1)})});
          sketch.update(Batch{std::vector(columns, KeyColumn{std::span(values)})});
          ASSERT_EQ(Access::engine(sketch).contents().key_profiles.back().may_have_point_zero,
                    odd.ends_with(".0") && odd.front() != 'v')
              << odd << " in row " << row;
        }
      }
    }
  });
}

TEST(KeyProfiles, ARealNumberIsOneThatPrintsBack) {
  for (const std::string& text : texts_like_numbers()) {
    if (std::ranges::count(text, '.') != 1 || text == "-0.0") continue;
    const std::string printed = fmt::format("{}", to_double(text));
    ASSERT_EQ(number_style_of(text) == NumberStyle::kReal,
              text == printed || text == printed + ".0")
        << text;
  }
}

TEST(KeyProfiles, ALostValueLeavesItsKindInTheFile) {
  Sketch sketch({{"a", "b"}}, {.bins = 4, .seed = 1});
  for (int row = 0; row < 100'000; ++row) sketch.update({row, row});
  sketch.update({"-2.5", "30A"});
  const Sketch stored = from_bytes(to_bytes(from_bytes(to_bytes(sketch))));
  const Contents& contents = Access::engine(stored).contents();
  for (const Ranked& kept : Snapshot(stored).top()) EXPECT_EQ(kept.key[0], kept.key[1]);
  EXPECT_TRUE(contents.key_profiles[0].kinds.has(ValueKinds::kReal));
  EXPECT_EQ(contents.key_profiles[0].least, -2.5);
  EXPECT_EQ(contents.key_profiles[0].greatest, 99'999);
  EXPECT_FALSE(contents.key_profiles[1].has_range());
  EXPECT_TRUE(contents.key_profiles[1].kinds.has(ValueKinds::kWord));
}

}  // namespace
}  // namespace subsum::detail
