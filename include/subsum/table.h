#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace subsum {

/// A lookup table to join with. Its values are spelled, and compared, as key values are.
struct Table {
  std::string name;
  std::vector<std::string> columns;
  std::vector<std::vector<std::optional<std::string>>> rows;
};

/// NULL, an integer, a real number or text.
using Cell = std::variant<std::monostate, std::int64_t, double, std::string>;

struct Result {
  struct Column {
    enum class Role : std::uint8_t {
      kValue,     ///< Known exactly, such as a key.
      kEstimate,  ///< Followed by its kLow and kHigh columns.
      kLow,
      kHigh,
    };
    std::string name;  ///< Unique within the result.
    Role role = Role::kValue;
  };

  std::vector<Column> columns;
  std::vector<std::vector<Cell>> rows;
  std::vector<std::string> notes;  ///< Such as which groups may be missing.
};

/// The shortest text that reads back as the cell; empty for NULL. A whole real number ends in ".0"
/// only in a column of values, since that is how its key was spelled.
std::string to_text(const Cell& cell, Result::Column::Role role);

/// The rows as the command prints them: one JSON array of objects. The notes are left out.
std::string to_json(const Result& result);

}  // namespace subsum
