// Sketches that releases have stored must give, for good, the estimates that they gave then.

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

// The last digits may depend on the maths library.
bool is_near(double found, double stored) {
  return std::abs(found - stored) <= 1e-9 * std::abs(stored);
}

void expect_cell(const Cell& cell, simdjson::dom::element expected) {
  if (const auto* real = std::get_if<double>(&cell)) {
    EXPECT_PRED2(is_near, *real, double(expected));
  } else if (expected.is_string()) {
    EXPECT_EQ(cell, Cell(std::string(std::string_view(expected))));
  } else {
    EXPECT_EQ(cell, expected.is_null() ? Cell() : Cell(std::int64_t(expected)));
  }
}

// The bounds of an exact answer are frozen. Others may change, but must not make the answer look
// exact. Bounds that differ only by rounding count as exact.
void expect_bounds(const Cell& low, const Cell& high, simdjson::dom::element stored_low,
                   simdjson::dom::element stored_high) {
  if (stored_low.is_null() || is_near(double(stored_low), double(stored_high))) {
    expect_cell(low, stored_low);
    expect_cell(high, stored_high);
    return;
  }
  const double lower = std::get<double>(low);
  const double upper = std::get<double>(high);
  EXPECT_TRUE(std::isfinite(lower) && std::isfinite(upper));
  EXPECT_LT(lower, upper);
  EXPECT_FALSE(is_near(lower, upper)) << lower;
}

// A row is `keys` key values, and then each estimate with its low and high bound.
void expect_row(std::span<const Cell> row, simdjson::dom::array stored, std::size_t keys) {
  ASSERT_EQ(row.size(), stored.size());
  for (std::size_t column = 0; column < keys; ++column) expect_cell(row[column], stored.at(column));
  for (std::size_t column = keys; column < row.size(); column += 3) {
    expect_cell(row[column], stored.at(column));
    expect_bounds(row[column + 1], row[column + 2], stored.at(column + 1), stored.at(column + 2));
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
    const std::size_t keys = simdjson::dom::array(question["by"]).size();
    for (std::size_t row = 0; row < rows.size(); ++row) {
      ASSERT_EQ(result.columns.size(), result.rows[row].size());
      expect_row(result.rows[row], rows.at(row), keys);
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
