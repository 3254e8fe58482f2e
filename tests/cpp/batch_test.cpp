#include "sketch/access.h"
#include "support.h"
#include "vector_targets.h"

namespace subsum::test {
namespace {

using detail::Access;

struct Shape {
  std::size_t key_columns;
  bool text_keys;
  bool null_keys;
  std::size_t metrics;
  std::size_t bins;
  bool decays = false;
};

// Random columns of one shape, which can be fed to a sketch in either way.
class Columns {
 public:
  Columns(const Shape& shape, std::size_t rows) : shape_(shape) {
    Random random(shape.bins + shape.metrics);
    for (std::size_t row = 0; row < rows; ++row) {
      // Repeats within a block are where the two paths could differ.
      const bool repeat = row > 0 && random.below(4) == 0;
      numbers_.push_back(repeat ? numbers_.back()
                                : static_cast<std::int64_t>(std::pow(random.uniform(), -3) / 1e3) %
                                      1000003);
      const auto padding =
          static_cast<std::size_t>(numbers_.back() % 3 == 0 ? 0 : numbers_.back() % 150);
      spellings_.push_back(std::to_string(numbers_.back()) + std::string(padding, 'x'));
      values_.push_back(std::pow(random.uniform(), -1) * (random.below(3) == 0 ? -1 : 1));
      nulls_.push_back(random.below(20) == 0 ? 1 : 0);
      // The landmark moves a few times. Some rows are late, and a few so late that they weigh
      // nothing.
      times_.emplace_back(
          std::chrono::seconds(row - random.below(random.below(3000) == 0 ? 2'000'000 : 50)));
    }
    texts_.assign(spellings_.begin(), spellings_.end());
  }

  [[nodiscard]] Sketch empty_sketch() const {
    Schema schema;
    for (std::size_t key = 0; key < shape_.key_columns; ++key)
      schema.keys.push_back("k" + std::to_string(key));
    for (std::size_t metric = 0; metric < shape_.metrics; ++metric)
      schema.metrics.push_back("m" + std::to_string(metric));
    if (shape_.decays) schema.decay = {"time", std::chrono::seconds(1000)};
    return Sketch(schema, {.bins = shape_.bins, .workspace = 2 * shape_.bins, .seed = 3});
  }

  [[nodiscard]] Sketch row_by_row(bool is_plain) const {
    Sketch sketch = empty_sketch();
    for (std::size_t row = 0; row < numbers_.size(); ++row) {
      std::vector<Value> key(shape_.key_columns, numbers_[row]);
      if (shape_.text_keys) key[0] = texts_[row];
      if (shape_.null_keys && nulls_[row] != 0) key[0] = std::nullopt;
      std::vector<std::optional<double>> metrics(shape_.metrics, values_[row]);
      if (shape_.metrics > 1 && nulls_[row] != 0) metrics[1].reset();
      const auto time = shape_.decays ? std::optional(times_[row]) : std::nullopt;
      is_plain ? Access::engine(sketch).add_row(key, metrics, time)
               : sketch.update(key, metrics, time);
    }
    return sketch;
  }

  [[nodiscard]] Sketch in_batches(std::size_t longest) const {
    Sketch sketch = empty_sketch();
    Random random(longest);
    for (std::size_t first = 0; first < numbers_.size();) {
      const std::size_t count = std::min(random.below(longest + 1), numbers_.size() - first);
      const auto part = [&](const auto& column) { return std::span(column).subspan(first, count); };
      Batch batch{std::vector<KeyColumn>(shape_.key_columns, {part(numbers_)}),
                  std::vector<MetricColumn>(shape_.metrics, {part(values_)})};
      if (shape_.text_keys) batch.keys[0].values = part(texts_);
      if (shape_.null_keys) batch.keys[0].nulls = part(nulls_);
      if (shape_.metrics > 1) batch.metrics[1].nulls = part(nulls_);
      if (shape_.decays) batch.times = part(times_);
      sketch.update(batch);
      first += count;
    }
    return sketch;
  }

 private:
  Shape shape_;
  std::vector<std::int64_t> numbers_;
  std::vector<std::string> spellings_;
  std::vector<std::string_view> texts_;
  std::vector<Time> times_;
  std::vector<double> values_;
  std::vector<std::uint8_t> nulls_;
};

class Batches : public testing::TestWithParam<Shape> {};

TEST_P(Batches, GiveTheSameBytesAsRowsOnEveryInstructionSet) {
  const Columns columns(GetParam(), 150'000);
  const std::string expected = to_bytes(columns.row_by_row(true));
  EXPECT_TRUE(to_bytes(columns.row_by_row(false)) == expected);
  EXPECT_TRUE(to_bytes(columns.in_batches(20)) == expected);
  for_each_vector_target([&] { EXPECT_TRUE(to_bytes(columns.in_batches(3000)) == expected); });
}

INSTANTIATE_TEST_SUITE_P(
    Shapes, Batches,
    testing::Values(Shape{1, false, false, 0, 1}, Shape{1, false, false, 0, 200},
                    Shape{1, false, false, 0, 9000}, Shape{1, false, true, 1, 30},
                    Shape{1, true, false, 0, 200}, Shape{3, true, true, 2, 3},
                    Shape{2, false, false, 3, 200}, Shape{3, true, false, 0, 200},
                    Shape{4, true, false, 1, 2000}, Shape{6, true, false, 0, 30},
                    Shape{1, false, false, 0, 200, true}, Shape{3, true, true, 2, 200, true},
                    Shape{2, false, false, 3, 30, true}));

TEST(Rows, ThatAreHeldBackCountAndMayChangeTheirType) {
  const std::string huge(300'000, 'x');
  const std::array<Value, 6> values{7, std::uint64_t{7}, std::nullopt, UINT64_MAX, "7", huge};
  Sketch held({{"key"}}, {.seed = 1});
  Sketch plain = held;
  for (std::size_t row = 0; row < 800; ++row) {
    const std::span key(&values[row < 600 ? 0 : (row - 600) / 2 % values.size()], 1);
    held.update(key);
    Access::engine(plain).add_row(key, {}, std::nullopt);
    ASSERT_EQ(held.rows(), row + 1);
    ASSERT_TRUE(row % 50 != 10 || to_bytes(Sketch(held)) == to_bytes(plain));
  }
  held.merge(plain);
  EXPECT_EQ(Snapshot(held).count().value, 1600);
}

TEST(Seeds, TakingSnapshotsChangesNoLaterDraw) {
  const Stream rows = shuffled(sorted_stream(3000, 50));
  Sketch watched(kCounting, {.bins = 8, .seed = 5});
  for (const Row& row : rows) {
    watched.update({row.id});
    if (watched.rows() % 97 == 0) Snapshot snapshot(watched);
  }
  EXPECT_EQ(to_bytes(watched), to_bytes(sketch_of(rows, kCounting, {.bins = 8, .seed = 5})));
  EXPECT_NE(counts_of(watched), counts_of(sketch_of(rows, kCounting, {.bins = 8, .seed = 6})));
}

TEST(Seeds, AFreshOneIsRecorded) {
  const Stream rows = sorted_stream(1000, 5);
  const Sketch first = reloaded(sketch_of(rows, kCounting, {.bins = 8}));
  EXPECT_NE(first.options().seed.value(), Sketch(kCounting).options().seed.value());
  EXPECT_EQ(
      counts_of(first),
      counts_of(sketch_of(rows, kCounting, {.bins = 8, .seed = first.options().seed.value()})));
}

}  // namespace
}  // namespace subsum::test
