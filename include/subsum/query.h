#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "subsum/snapshot.h"

namespace subsum {

/// A lookup table to join with. Its values are spelled, and compared, as key values are.
struct Table {
  std::string name;
  std::vector<std::string> columns;
  std::vector<std::vector<std::optional<std::string>>> rows;
};

struct QueryOptions {
  double confidence = kDefaultConfidence;
  std::vector<Table> tables = {};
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

/// Answers one SELECT over the table `sketch`; see docs/sql.md. An aggregate selected `AS x` gives
/// the columns `x`, `x_low` and `x_high`. Throws UsageError, with the reason, for SQL that is wrong
/// or that a sketch cannot answer.
Result query(const Snapshot& snapshot, std::string_view sql, const QueryOptions& options = {});

/// The heaviest groups among the keys that match the SQL expression `where`, if there is one. The
/// columns are the keys, the estimate with its bounds, and `rank`, `rank_low` and `rank_high`.
Result top(const Snapshot& snapshot, const TopOptions& options = {}, std::string_view where = {},
           const std::vector<Table>& tables = {});

struct JoinOptions {
  /// The key columns that must be equal: pairs of one of the left sketch and one of the right.
  std::vector<std::pair<std::string, std::string>> on;
  std::string left_where = {};  ///< SQL filters.
  std::string right_where = {};
  double confidence = kDefaultConfidence;
};

/// An unbiased estimate of the number of rows in the equi-join of what two sketches summarise.
/// NULL joins nothing. Throws Error if the two share random draws, which would bias it.
Estimate join_size(const Snapshot& left, const Snapshot& right, const JoinOptions& options);

}  // namespace subsum
