#include "subsum/input.h"

#include <unistd.h>

#include <array>
#include <fstream>

#include "support.h"

namespace subsum::test {
namespace {

std::string file_with(const std::string& content) {
  std::string path =
      testing::TempDir() + testing::UnitTest::GetInstance()->current_test_info()->name();
  std::ofstream(path) << content;
  return path;
}

TEST(Input, ABuilderAddsAFileAndReportsProgressAndNotes) {
  const std::string content = "id;weight\n1;2,5\n2;x\n1;1\n";
  Input input({file_with(content)}, {.decimal = "comma", .skip_bad_rows = true});
  EXPECT_FALSE(input.take_sketch());
  Builder builder(Sketch({{"id"}, {"weight"}}), input, 2);
  EXPECT_EQ(builder.run(), Builder::Outcome::kEnded);
  EXPECT_EQ(builder.run(), Builder::Outcome::kEnded);
  EXPECT_EQ(Snapshot(builder.result()).sum("weight").value, 3.5);
  EXPECT_EQ(input.progress().rows, 2);
  EXPECT_EQ(input.progress().bytes, content.size());
  EXPECT_EQ(input.progress().total_bytes, content.size());
  EXPECT_THAT(input.take_notes(), testing::Contains("1 bad row was skipped"));
  EXPECT_THAT([&] { Builder(Sketch(kCounting), input); }, fails_with<UsageError>("only once"));
}

TEST(Input, ALiveStreamPausesAndStops) {
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  ASSERT_EQ(write(ends[1], "id\n1\n2\n", 7), 7);
  Input input({"/dev/fd/" + std::to_string(ends[0])});
  Builder builder(Sketch(kCounting), input, 1);
  EXPECT_EQ(builder.run(std::chrono::milliseconds(20)), Builder::Outcome::kPaused);
  ASSERT_EQ(write(ends[1], "3\n", 2), 2);
  input.stop();
  EXPECT_EQ(builder.run(), Builder::Outcome::kStopped);
  EXPECT_EQ(builder.result().rows(), 3);
  for (const int end : ends) close(end);
}

TEST(Input, ABadRowLeavesTheSketchOfASmallAdditionUnchanged) {
  Sketch sketch({{"id"}, {"weight"}});
  std::string content = "id,weight\n";
  for (int row = 0; row < 2000; ++row) content += "1,1\n";
  Input input({file_with(content + "1,x\n")});
  EXPECT_THAT([&] { add_rows(sketch, input); }, fails_with("line 2002"));
  EXPECT_EQ(sketch.rows(), 0);
}

TEST(Input, ReadsALookupTableAndAStoredSketch) {
  Input rows({file_with("a,b\n1,\n")});
  const Table table = read_table("t", rows);
  EXPECT_THAT(table.columns, testing::ElementsAre("a", "b"));
  EXPECT_THAT(table.rows, testing::ElementsAre(testing::ElementsAre("1", std::nullopt)));
  EXPECT_EQ(Input({file_with(to_bytes(Sketch(kSchema)))}).take_sketch()->schema(), kSchema);
  EXPECT_THAT([] { Input({"-"}, {.dates = "ydm"}); }, fails_with<UsageError>("dates takes one of"));
}

}  // namespace
}  // namespace subsum::test
