// The format's lists and key tables give back what was written, whichever layout is chosen.

#include <set>

#include "sketch/keys/key_packer.h"
#include "sketch/keys/key_values.h"
#include "store/key_table.h"
#include "store/lists/number_lists.h"
#include "support.h"

namespace subsum::detail {
namespace {

IdColumn guide_of(std::size_t count, std::uint32_t distinct) {
  IdColumn guide{{}, static_cast<std::uint32_t>(std::min<std::size_t>(distinct, count))};
  while (guide.ids.size() < count)
    guide.ids.push_back(static_cast<std::uint32_t>(guide.ids.size() % distinct));
  return guide;
}

TEST(Lists, IntegersComeBackInEveryLayout) {
  Random random(1);
  const std::vector<std::function<std::uint64_t(std::size_t)>> patterns{
      [&](std::size_t) { return random.next(); },
      [&](std::size_t) { return Random(random.below(9)).next(); },
      [&](std::size_t) { return random.below(20) == 0 ? random.next() : UINT64_MAX; },
      [&](std::size_t at) { return random.below(20) == 0 ? 0 : Random(at % 101).next(); }};
  std::set<char> layouts;
  for (const std::size_t count : {0U, 1U, 7U, 8U, 9U, 1000U}) {
    const std::array guides{guide_of(count, 101)};
    for (const auto& pattern : patterns) {
      Integers integers;
      while (integers.size() < count) integers.push_back(pattern(integers.size()));
      const CodedList list = code_integers(integers, guides);
      layouts.insert(list.bytes.bytes().front());
      ByteReader reader(list.bytes.bytes());
      EXPECT_EQ(read_integers(reader, count, guides), integers);
      EXPECT_TRUE(reader.done());
    }
  }
  EXPECT_EQ(layouts, std::set<char>({0, 1, 2, 3}));
}

TEST(Lists, SumsComeBackBitForBit) {
  Random random(2);
  const std::vector<std::function<double()>> values{
      [&] { return static_cast<double>(random.below(1000)) - 500; },
      [&] { return static_cast<double>(random.below(100'000)) / 100; },
      [&] { return static_cast<float>(random.uniform()); },
      [&] { return std::pow(10.0, 200 * random.uniform() - 100); },
      [&] { return random.below(50) == 0 ? -1e100 : 0.1; },
      [&] { return random.below(2) == 0 ? 0x1p62 : 5e-324; }};
  for (const auto& value : values) {
    std::vector<double> rows(500);
    std::vector<double> sums(rows.size());
    for (std::size_t at = 0; at < rows.size(); ++at) {
      const double first = value();
      for (std::uint64_t left = 1 + random.below(4); left > 0; --left, ++rows[at])
        sums[at] += at % 2 == 0 ? first : value();
    }
    ByteWriter writer;
    write_sums(writer, sums, rows, {});
    ByteReader reader(writer.bytes());
    EXPECT_EQ(read_sums(reader, sums.size(), rows, {}), sums);
    EXPECT_TRUE(reader.done());
  }
}

using Key = std::vector<std::optional<std::string>>;

std::set<Key> keys_in(const KeyList& list, std::size_t columns) {
  const KeyValues values(list, columns);
  std::set<Key> keys;
  for (std::size_t key = 0; key < list.size(); ++key) {
    Key own;
    while (own.size() < columns) own.emplace_back(values[key][own.size()]);
    keys.insert(own);
  }
  return keys;
}

TEST(Lists, KeysComeBackAsTheyWereSpelled) {
  const Key pool{std::nullopt,
                 "",
                 "0",
                 "-0",
                 "00",
                 "7",
                 "-7",
                 "9223372036854775807",
                 "-9223372036854775808",
                 "9223372036854775808",
                 "a",
                 "ab",
                 "\xff",
                 std::string(1, '\0'),
                 std::string(16, 'x'),
                 std::string(200, 'x'),
                 std::string(200, 'x') + "y"};
  Random random(3);
  for (std::size_t trial = 0; trial < 200; ++trial) {
    const std::size_t columns = 1 + trial % 4;
    std::set<Key> keys;
    for (std::uint64_t left = random.below(300); left > 0; --left) {
      Key key;
      while (key.size() < columns) key.push_back(pool[random.below(1 + trial % pool.size())]);
      keys.insert(key);
    }
    KeyList written;
    KeyPacker packer;
    for (const Key& key : keys) {
      std::vector<Value> values;
      for (const auto& text : key) values.push_back(text ? Value(*text) : Value(std::nullopt));
      written.push_back(packer.pack(values));
    }
    ByteWriter writer;
    const KeyTable table = write_keys(writer, written, columns);
    ByteReader reader(writer.bytes());
    const KeyList read = packed(read_keys(reader, keys.size(), columns,
                                          numbers_from<std::size_t>(0, columns), table.text_bytes)
                                    .coded());
    ASSERT_EQ(keys_in(read, columns), keys);
    for (std::size_t key = 0; key < read.size(); ++key)
      ASSERT_EQ(read[key].word, written[table.order[key]].word);
  }
}

}  // namespace
}  // namespace subsum::detail
