#include "base/text/written_number.h"

#include <gtest/gtest.h>

#include "base/random.h"
#include "ingest/rows/short_numbers.h"
#include "vector_targets.h"

namespace subsum::detail {
namespace {

// Places the text in any lane of a block. It must be followed by 8 readable bytes.
double read_as_word(std::string_view text, bool with_point) {
  static ShortNumbers numbers;
  std::array<double, ShortNumbers::kCapacity> values;
  const std::size_t lane = static_cast<unsigned char>(*text.data()) % 15;
  for (std::size_t before = 0; before < lane; ++before) numbers.set(before, "12345678");
  numbers.set(lane, text);
  numbers.leave_unread(lane + 1);  // Past the end, where it must not count.
  const bool all_read = numbers.read(lane + 1, with_point, values.data());
  EXPECT_EQ(all_read, !std::isnan(values[lane]));
  return values[lane];
}

void expect_to_agree_or_decline(double (*read)(std::string_view, bool)) {
  constexpr std::string_view kAlphabet = "00112233445566778899..-,/:e \xb1\xff";
  Random random(1);
  int answered = 0;
  for (int trial = 0; trial < 100'000; ++trial) {
    std::string buffer(16, ' ');
    for (char& byte : buffer) byte = kAlphabet[random.below(kAlphabet.size())];
    const std::string_view text(buffer.data(), random.below(11));
    const DecimalMark mark = trial % 2 == 0 ? DecimalMark::kPoint : DecimalMark::kComma;
    const double value = read(text, allows_point(mark));
    if (std::isnan(value)) continue;
    ++answered;
    const ParsedNumber full = read_number(text, mark);
    ASSERT_EQ(full.status, ParsedNumber::kValid) << text;
    ASSERT_EQ(full.value, value) << text;
  }
  EXPECT_GT(answered, 10'000);
  EXPECT_EQ(read(std::string_view("1234.567,").substr(0, 8), true), 1234.567);
  EXPECT_EQ(read(std::string_view(".1234567,").substr(0, 8), true), .1234567);
}

TEST(Numbers, TheShortCutsAgreeWithTheFullReaderOrDecline) {
  expect_to_agree_or_decline(read_short_number);
  test::for_each_vector_target([] { expect_to_agree_or_decline(read_as_word); });
}

}  // namespace
}  // namespace subsum::detail
