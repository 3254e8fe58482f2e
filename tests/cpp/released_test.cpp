// Sketches that releases have stored must give, for good, the answers that they gave then.

#include <simdjson.h>

#include <filesystem>

#include "subsum/query.h"
#include "support.h"

namespace subsum::test {
namespace {

std::vector<std::filesystem::path> released_sketches() {
  std::vector<std::filesystem::path> paths;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(SUBSUM_STORED)) {
    if (entry.path().extension() == ".subsum") paths.push_back(entry.path());
  }
  return paths;
}

void expect_cell(const Cell& cell, simdjson::dom::element expected) {
  if (const auto* real = std::get_if<double>(&cell)) {
    EXPECT_NEAR(*real, double(expected), 1e-9 * std::abs(*real));
  } else if (expected.is_string()) {
    EXPECT_EQ(cell, Cell(std::string(std::string_view(expected))));
  } else {
    EXPECT_EQ(cell, expected.is_null() ? Cell() : Cell(std::int64_t(expected)));
  }
}

void expect_answers(const Sketch& sketch, simdjson::dom::element expected) {
  const Snapshot snapshot(sketch);
  EXPECT_EQ(sketch.rows(), std::uint64_t(expected["info"]["rows"]));
  EXPECT_EQ(sketch.skipped_rows(), std::uint64_t(expected["info"]["skipped_rows"]));
  EXPECT_EQ(sketch.options().bins, std::uint64_t(expected["info"]["bins"]));
  EXPECT_EQ(snapshot.bins_used(), std::uint64_t(expected["info"]["bins_used"]));
  for (const simdjson::dom::element question : expected["questions"]) {
    SCOPED_TRACE(std::string_view(question["sql"]));
    const Result result = query(snapshot, question["sql"]);
    const simdjson::dom::array rows = question["rows"];
    ASSERT_EQ(result.rows.size(), rows.size());
    for (std::size_t row = 0; row < rows.size(); ++row) {
      ASSERT_EQ(result.columns.size(), simdjson::dom::array(rows.at(row)).size());
      for (std::size_t column = 0; column < result.columns.size(); ++column)
        expect_cell(result.rows[row][column], rows.at(row).at(column));
    }
  }
}

TEST(Released, SketchesGiveTheirAnswersAlsoWhenSavedAgain) {
  ASSERT_GE(released_sketches().size(), 10);
  for (std::filesystem::path path : released_sketches()) {
    SCOPED_TRACE(path);
    const Sketch sketch = load(path);
    simdjson::dom::parser parser;
    const simdjson::dom::element expected = parser.load(path.replace_extension(".json").string());
    expect_answers(sketch, expected);
    expect_answers(reloaded(sketch), expected);
  }
}

}  // namespace
}  // namespace subsum::test
