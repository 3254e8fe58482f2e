#include <xxhash.h>

#include "store/envelope.h"
#include "support.h"

namespace subsum::test {
namespace {

std::string sampled_bytes() {
  return to_bytes(sketch_of(shuffled(sorted_stream(300, 30)), kSchema, {.bins = 6, .seed = 1}));
}

std::string sealed(const std::string& body) {
  detail::Draft draft;
  draft.body.raw(body);
  return detail::seal(draft);
}

TEST(Store, SketchesAroundTheLimitRoundTrip) {
  for (const std::int64_t keys : {0, 1, 24, 25}) {
    const Sketch sketch = sketch_of(sorted_stream(keys, 0), kCounting, {.bins = 24});
    const Sketch loaded = reloaded(sketch);
    EXPECT_EQ(to_bytes(loaded), to_bytes(sketch));
    EXPECT_EQ(counts_of(loaded), counts_of(sketch));
    EXPECT_EQ(Snapshot(loaded).bins_used(), std::min<std::int64_t>(keys, 24));
    EXPECT_EQ(Snapshot(loaded).exact(), keys <= 24);
    EXPECT_EQ(Snapshot(loaded).count().value, keys);
    double total = 0;
    for (const auto& [key, count] : counts_of(loaded)) total += count;
    EXPECT_NEAR(total, static_cast<double>(keys), 1e-9);
  }
}

TEST(Store, ALoadedSketchGivesTheSameIntervals) {
  const Sketch sketch =
      sketch_of(shuffled(sorted_stream(3000, 300)), kSchema, {.bins = 60, .workspace = 130});
  const Filter filter = ids([](std::int64_t id) { return id % 2 == 0; });
  const Estimate before = Snapshot(sketch).avg("change", filter).value();
  const Estimate after = Snapshot(reloaded(sketch)).avg("change", filter).value();
  EXPECT_NEAR(after.value, before.value, 1e-9);
  EXPECT_NEAR(after.low, before.low, 1e-9);
  EXPECT_NEAR(after.high, before.high, 1e-9);
  EXPECT_EQ(reloaded(sketch).options().workspace, 130);
}

// What a message may say of a change to this byte of the envelope.
const char* reasons_for_damage_at(std::size_t byte) {
  if (byte < 8) return "not a sketch";
  if (byte < 12) return "has format version|checksum does not match";
  if (byte < 20) return "bytes are missing|bytes follow its end";
  return "checksum does not match";
}

TEST(Store, EveryFlippedBitIsNoticed) {
  const std::string good = sampled_bytes();
  for (std::size_t bit = 0; bit < 8 * good.size(); ++bit) {
    std::string bad = good;
    bad[bit / 8] = static_cast<char>(bad[bit / 8] ^ (1 << (bit % 8)));
    const auto reason = testing::ContainsRegex(reasons_for_damage_at(bit / 8));
    ASSERT_THAT([&] { from_bytes(bad); }, testing::ThrowsMessage<Error>(reason)) << bit;
  }
}

TEST(Store, EveryTruncationIsNamed) {
  const std::string good = sampled_bytes();
  for (std::size_t size = 1; size < good.size(); ++size) {
    ASSERT_THAT([&] { from_bytes(good.substr(0, size)); }, fails_with("truncated")) << size;
  }
  EXPECT_THAT([] { from_bytes(""); }, fails_with("empty"));
  EXPECT_THAT([&] { from_bytes(good + "x"); }, fails_with("follow its end"));
  EXPECT_THAT([] { from_bytes("id,weight\n1,2\n"); }, fails_with("not a sketch"));
}

TEST(Store, ANewerFormatIsNamed) {
  std::string newer = sampled_bytes();
  newer[8] = 3;
  EXPECT_THAT([&] { from_bytes(newer); }, fails_with("format version 3"));

  const std::string body = detail::unseal(sampled_bytes()).bytes;
  EXPECT_THAT([&] { from_bytes(sealed(body + "NEXT\x01x")); }, fails_with("needs a newer subsum"));
  EXPECT_EQ(to_bytes(from_bytes(sealed(body + "note\x01x"))), sampled_bytes());
}

TEST(Store, AClaimedSizeIsCheckedBeforeItIsAllocated) {
  const auto claiming = [](std::uint64_t size) {
    const std::string good = sampled_bytes();
    detail::ByteWriter file;
    file.raw(std::string_view(good).substr(0, 20));
    file.fixed(size);
    file.raw(std::string_view(good).substr(28, good.size() - 36));
    file.fixed(XXH3_64bits(file.bytes().data(), file.bytes().size()));
    return file.bytes();
  };
  EXPECT_THAT([&] { from_bytes(claiming(1ULL << 40)); }, fails_with("the limit is 4294967296"));
  EXPECT_THAT([&] { from_bytes(claiming(1ULL << 32)); }, fails_with("more than its size"));
  EXPECT_THAT([&] { from_bytes(claiming(1ULL << 20)); }, fails_with("stated size"));
}

TEST(Store, ASmallFileCannotExpandWithoutLimit) {
  Sketch many_keys({{"id"}, {"a", "b", "c", "d", "e", "f", "g", "h"}}, {.bins = 100'000});
  for (int id = 0; id < 100'000; ++id) many_keys.update({id}, {0, 0, 0, 0, 0, 0, 0, 0});
  Sketch long_keys({{"id", "text"}});
  for (int id = 0; id < 200; ++id) long_keys.update({id, std::string(100'000, 'a')});
  Sketch long_prefixes({{"text"}});
  for (int id = 0; id < 200; ++id)
    long_prefixes.update({std::string(100'000, 'a') + std::to_string(id)});
  for (const Sketch* sketch : {&many_keys, &long_keys, &long_prefixes}) {
    const std::string padded = to_bytes(*sketch);
    EXPECT_EQ(to_bytes(from_bytes(padded)), padded);
    const std::string bare = sealed(detail::unseal(padded).bytes);
    EXPECT_LT(10 * bare.size(), padded.size());
    EXPECT_THAT([&] { from_bytes(bare); }, fails_with("more than its size"));
  }
}

TEST(Store, DamageUnderAValidChecksumIsRefusedOrHarmless) {
  const std::string body = detail::unseal(sampled_bytes()).bytes;
  std::size_t refused = 0;
  for (std::size_t at = 0; at < body.size(); ++at) {
    for (const char byte : {'\x00', '\x01', '\x03', '\x7f', '\xff'}) {
      std::string bad = body;
      bad[at] = byte;
      try {
        Sketch sketch = from_bytes(sealed(bad));
        sketch.merge(sketch);
        sketch.resize(2);
        EXPECT_LE(Snapshot(sketch).top().size(), 2);
      } catch (const Error&) {
        ++refused;
      }
    }
  }
  EXPECT_GT(refused, 100);
}

}  // namespace
}  // namespace subsum::test
