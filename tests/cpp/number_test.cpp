#include "ingest/number.h"

#include <gtest/gtest.h>

#include "sketch/random.h"

namespace subsum::detail {
namespace {

TEST(Numbers, TheShortCutsAgreeWithTheFullReaderOrDecline) {
  constexpr std::string_view kAlphabet = "00112233445566778899..-,/:e \xb1\xff";
  Random random(1);
  int answered = 0;
  for (int trial = 0; trial < 100'000; ++trial) {
    std::string buffer(16, ' ');
    for (char& byte : buffer) byte = kAlphabet[random.below(kAlphabet.size())];
    const std::string_view text(buffer.data(), random.below(11));
    const DecimalMark mark = trial % 2 == 0 ? DecimalMark::kPoint : DecimalMark::kComma;
    for (const auto read : {read_short_number, read_padded_number}) {
      const double value = read(text, allows_point(mark));
      if (std::isnan(value)) continue;
      ++answered;
      const ParsedNumber full = read_number(text, mark);
      ASSERT_EQ(full.status, ParsedNumber::kValid) << text;
      ASSERT_EQ(full.value, value) << text;
    }
  }
  EXPECT_GT(answered, 20'000);
  EXPECT_EQ(read_padded_number(std::string_view("1234.567,").substr(0, 8), true), 1234.567);
}

}  // namespace
}  // namespace subsum::detail
