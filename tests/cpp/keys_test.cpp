#include <sys/mman.h>
#include <unistd.h>

#include <limits>
#include <set>

#include "sketch/keys/bin_index.h"
#include "sketch/keys/key_packer.h"
#include "sketch/keys/row_keys.h"
#include "support.h"
#include "vector_targets.h"

namespace subsum::test {
namespace {

TEST(Keys, NullEmptyAndTheWordNullDiffer) {
  Sketch sketch(kCounting);
  for (const Value value :
       {Value(std::nullopt), Value(""), Value(""), Value("NULL"), Value("NULL"), Value("NULL")})
    sketch.update({value});
  EXPECT_EQ(counts_of(reloaded(sketch)),
            (std::map<std::string, double>{{"(null)", 1}, {"", 2}, {"NULL", 3}}));
}

TEST(Keys, ColumnsDoNotRunTogether) {
  Sketch sketch({{"left", "right"}});
  sketch.update({"a", "bc"});
  sketch.update({"ab", "c"});
  sketch.update({std::string_view("a\0b", 3), "c"});
  EXPECT_EQ(Snapshot(reloaded(sketch)).bins_used(), 3);
}

TEST(Keys, AnIntegerIsItsSpelling) {
  Sketch sketch(kCounting);
  constexpr auto kLowest = std::numeric_limits<std::int64_t>::min();
  for (const Value value : {Value(42), Value("42"), Value(42U), Value("042"), Value(0), Value("-0"),
                            Value(kLowest), Value("-9223372036854775808"), Value(UINT64_MAX),
                            Value("18446744073709551615"), Value(-1)}) {
    sketch.update({value});
  }
  EXPECT_EQ(counts_of(reloaded(sketch)), (std::map<std::string, double>{{"42", 3},
                                                                        {"042", 1},
                                                                        {"0", 1},
                                                                        {"-0", 1},
                                                                        {"-9223372036854775808", 2},
                                                                        {"18446744073709551615", 2},
                                                                        {"-1", 1}}));
}

// Every length has a path of its own somewhere, and no path may miss a byte or read past the last.
TEST(Keys, DifferInAnyByteAtAnyLength) {
  const auto page = static_cast<std::size_t>(getpagesize());
  char* const pages = static_cast<char*>(
      mmap(nullptr, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  ASSERT_EQ(mprotect(pages + page, page, PROT_NONE), 0);
  for_each_vector_target([&] {
    for (const Schema& schema : {Schema{{"a"}}, Schema{{"a", "b"}}}) {
      Sketch sketch(schema);
      std::set<std::string> expected;
      for (std::size_t size = 0; size <= 70; ++size) {
        for (std::size_t changed = 0; changed <= size; ++changed) {
          char* const begin = pages + page - size;
          for (std::size_t at = 0; at < size; ++at) begin[at] = at == changed ? 'x' : '\0';
          const std::array text{std::string_view(begin, size)};
          sketch.update(Batch{std::vector<KeyColumn>(schema.keys.size(), {std::span(text)})});
          sketch.update(std::vector<Value>(schema.keys.size(), text[0]));
          expected.emplace(text[0]);
        }
      }
      std::set<std::string> found;
      for (const Ranked& bin : Snapshot(sketch).top({.k = 4096})) {
        ASSERT_EQ(bin.estimate.value, 2);
        found.insert(bin.key.back().value());
      }
      EXPECT_TRUE(found == expected);
    }
  });
  munmap(pages, 2 * page);
}

TEST(Keys, OfSeveralIntegersAreSpelledAtEveryLength) {
  std::vector<std::int64_t> numbers{INT64_MIN, INT64_MAX, 0, std::int64_t{1} << 32};
  for (std::int64_t power = 1; power < INT64_MAX / 10; power *= 10)
    numbers.insert(numbers.end(), {power, -power, 10 * power - 1, 1234567890123456789 / power});
  for (std::int64_t four = 0; four < 10'000; ++four) numbers.push_back(four * 10'000 + 9999 - four);
  std::set<std::string> expected;
  for (const std::int64_t number : numbers) expected.insert(std::to_string(number));
  for_each_vector_target([&] {
    Sketch sketch({{"a", "b"}}, {.bins = 20'000});
    sketch.update(Batch{{{std::span(numbers)}, {std::span(numbers)}}});
    std::set<std::string> found;
    for (const Ranked& bin : Snapshot(sketch).top({.k = 20'000})) found.insert(bin.key[1].value());
    EXPECT_TRUE(found == expected);
  });
}

// Values at the edges of each form that a ref can take.
std::vector<std::string> edge_values() {
  std::vector<std::string> values{"0",
                                  "00",
                                  "07",
                                  "-0",
                                  "-",
                                  "-7",
                                  "7.0",
                                  ".5",
                                  "/",
                                  ":",
                                  "7:",
                                  "\xb7",
                                  "10.1.2.3",
                                  "9223372036854775807",
                                  "9223372036854775808",
                                  "-9223372036854775808",
                                  std::string(1, '\0'),
                                  std::string(200, 'x')};
  for (std::size_t size = 0; size <= 50; ++size) {
    values.emplace_back(size, '9');
    values.push_back(std::string(size, '1') + "x");
    values.push_back("0" + std::string(size, '1'));
  }
  return values;
}

TEST(Keys, OfCodedColumnsAreThoseOfThePlainPath) {
  const std::vector<std::string> values = edge_values();
  const std::vector<std::string_view> texts(values.begin(), values.end());
  const std::vector<std::string_view> backwards(values.rbegin(), values.rend());
  std::vector<std::int64_t> integers;
  std::vector<std::uint8_t> nulls;
  for (std::size_t row = 0; row < values.size(); ++row) {
    integers.push_back((std::int64_t{1} << row % 63) - 3);
    nulls.push_back(row % 5 == 0 ? 1 : 0);
  }
  const std::vector<KeyColumn> columns{{std::span(texts)},
                                       {std::span(integers), nulls},
                                       {std::span(backwards), nulls},
                                       {std::span(integers)},
                                       {std::span(backwards)}};
  const auto value_at = [&](std::size_t column, std::size_t row) {
    if (!columns[column].nulls.empty() && nulls[row] != 0) return Value(std::nullopt);
    return std::visit([&](auto all) { return Value(all[row]); }, columns[column].values);
  };
  for_each_vector_target([&] {
    detail::CodedRows coded;
    detail::RowKeys keys;
    detail::KeyPacker packer;
    for (unsigned subset = 1; subset < 1U << columns.size(); ++subset) {
      std::vector<std::size_t> chosen;
      for (std::size_t column = 0; column < columns.size(); ++column) {
        if ((subset >> column & 1) != 0) chosen.push_back(column);
      }
      std::vector<KeyColumn> own(chosen.size());
      std::ranges::transform(chosen, own.begin(), [&](std::size_t at) { return columns[at]; });
      keys.set(coded.code(own, 0, values.size()), values.size());
      for (std::size_t row = 0; row < values.size(); ++row) {
        if (row == values.size() / 2) keys.join_all();
        std::vector<Value> key;
        key.reserve(chosen.size());
        for (const std::size_t column : chosen) key.push_back(value_at(column, row));
        const detail::PackedKey plain = packer.pack(key);
        ASSERT_TRUE(detail::same_key(keys[row].ref, plain.ref)) << subset << ", row " << row;
        ASSERT_EQ(keys[row].word, plain.word) << subset << ", row " << row;
      }
    }
  });
}

// A tag rarely sends a row to another key's bin, so the comparison is also tried on its own.
TEST(Keys, AreComparedWhole) {
  for (std::size_t size = 1; size <= 70; ++size) {
    const std::string text(size, 'a');
    detail::KeyPacker packer;
    detail::KeyList keys;
    keys.push_back(packer.pack(std::array{Value(text)}));
    for (std::size_t changed = 0; changed <= size; ++changed) {
      const std::string other = std::string(text).replace(changed, 1, "b");
      ASSERT_FALSE(keys.holds(0, packer.pack(std::array{Value(other)}).ref)) << other;
    }
    ASSERT_TRUE(keys.holds(0, packer.pack(std::array{Value(text)}).ref));
  }
}

TEST(Collisions, RunsOfIntegersAndTheirPairsSpreadOutUnderAnySecret) {
  using detail::BinIndex;
  detail::Random random(1);
  const detail::KeyHash hash;
  for (int shift = 0; shift <= 50; ++shift) {
    const std::uint64_t secret = random.next();
    std::array<std::array<int, 512>, 2> loads{};
    for (std::uint64_t step = 0; step < 4096; ++step) {
      const std::uint64_t pair = hash.then(hash.then(0, step / 64 << shift), step % 64 << shift);
      ++loads[0][BinIndex::place(step << shift, secret, 512).bucket];
      ++loads[1][BinIndex::place(pair, secret, 512).bucket];
    }
    for (const auto& own : loads) EXPECT_LT(std::ranges::max(own), 60) << shift;  // The mean is 8.
  }
}

TEST(Collisions, KeysCraftedForAKnownHashSpreadOutUnderTheSecret) {
  using detail::BinIndex;
  std::map<std::uint32_t, int> loads;
  for (std::uint64_t word = 0, found = 0; found < 4096; ++word) {
    if (BinIndex::place(word, 0, 512).bucket != 0) continue;
    ++found;
    ++loads[BinIndex::place(word, detail::process_secret(), 512).bucket];
  }
  for (const auto& [bucket, load] : loads) EXPECT_LT(load, 60);  // The mean is 8.
}

}  // namespace
}  // namespace subsum::test
