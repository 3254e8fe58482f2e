#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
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

    /// What its cells stand for. A boolean is 0, 1, or text that a key has for one. Dates and
    /// timestamps are ISO text, which `parse_time` reads. Whole real numbers may be integers.
    enum class Type : std::uint8_t {
      kUnknown,
      kBoolean,
      kInteger,
      kReal,
      kText,
      kDate,
      kTimestamp
    };

    std::string name;  ///< Unique within the result.
    Role role = Role::kValue;
    Type type = Type::kUnknown;

    /// Of an estimate: the rows, ascending, whose groups rest on so few sampled bins that they
    /// cannot be told from noise.
    std::vector<std::size_t> noise_rows = {};

    /// A structured binding takes the name and the role, whatever else a column has.
    template <std::size_t kIndex>
    auto& get() {
      return std::get<kIndex>(std::tie(name, role));
    }
    template <std::size_t kIndex>
    [[nodiscard]] const auto& get() const {
      return std::get<kIndex>(std::tie(name, role));
    }
  };

  std::vector<Column> columns;
  std::vector<std::vector<Cell>> rows;
  std::vector<std::string> notes;  ///< Such as which groups may be missing.
};

/// The shortest text that reads back as the cell; empty for NULL. A whole real number ends in ".0"
/// only in a column of values, since that is how its key was spelled.
std::string to_text(const Cell& cell, Result::Column::Role role);

/// Text as JSON, in quotes. A byte that is not UTF-8 becomes a lone surrogate, as Python's
/// surrogateescape spells it.
std::string json_string(std::string_view text);

/// The rows as the command prints them: one JSON array of objects. The notes are left out.
std::string to_json(const Result& result);

}  // namespace subsum

template <>
struct std::tuple_size<subsum::Result::Column> : std::integral_constant<std::size_t, 2> {};

template <std::size_t kIndex>
struct std::tuple_element<kIndex, subsum::Result::Column>
    : std::tuple_element<kIndex, std::pair<std::string, subsum::Result::Column::Role>> {};
