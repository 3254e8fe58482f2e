#include <malloc.h>

#include "support.h"

namespace subsum::test {
namespace {

// The sanitizers replace the allocator that this asks.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
constexpr bool kCanMeasure = false;
#else
constexpr bool kCanMeasure = true;
#endif

std::int64_t heap_bytes() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<std::int64_t>(heap.uordblks + heap.hblkhd);
}

TEST(Memory, AnAlmostEmptySketchOfAMillionBinsIsSmall) {
  if (!kCanMeasure) GTEST_SKIP();
  const std::int64_t before = heap_bytes();
  const Sketch sketch = sketch_of(sorted_stream(10, 0), kSchema, {.bins = 1'000'000});
  EXPECT_LT(heap_bytes() - before, 8192);
  EXPECT_LT(to_bytes(sketch).size(), 600);
}

// A host's budget counts a group by its keys, so nothing else may grow with its batches.
TEST(Memory, ASketchOfFewKeysKeepsNoRoomForItsBatches) {
  if (!kCanMeasure) GTEST_SKIP();
  const std::vector<std::string_view> values(2000, "value");
  const Batch batch{std::vector(6, KeyColumn{std::span(values)})};
  std::vector sketches(100, Sketch({{"a", "b", "c", "d", "e", "f"}}));
  sketches.front().update(batch);
  const std::int64_t before = heap_bytes();
  for (Sketch& sketch : sketches) sketch.update(batch);
  EXPECT_LT((heap_bytes() - before) / std::ssize(sketches), 2048);
}

TEST(Memory, AMillionLongKeysLeaveItFlat) {
  if (!kCanMeasure) GTEST_SKIP();
  const std::int64_t before = heap_bytes();
  Sketch sketch(kCounting, {.bins = 100});
  std::int64_t early = 0;
  for (std::int64_t row = 0; row < 1'000'000; ++row) {
    sketch.update({std::to_string(row + 1'000'000) + std::string(1017, 'x')});
    if (row == 20'000) early = heap_bytes() - before;
  }
  EXPECT_LT(heap_bytes() - before, early + early / 20);
  EXPECT_LT(early, 3 * 1024 * static_cast<std::int64_t>(sketch.options().workspace.value()));
}

}  // namespace
}  // namespace subsum::test
