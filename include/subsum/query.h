#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "subsum/snapshot.h"
#include "subsum/table.h"
#include "subsum/typed_value.h"

namespace subsum {

/// The values of `?` and `?N`, and of `:name`. A value never becomes SQL.
struct Parameters {
  std::vector<TypedValue> positional = {};
  std::map<std::string, TypedValue> named = {};
};

struct QueryOptions {
  double confidence = kDefaultConfidence;
  std::vector<Table> tables = {};
  Parameters parameters = {};
  std::function<void()> poll = {};  ///< As in `TopOptions`.
};

/// Answers one SELECT over the table `sketch`; see docs/sql.md. An aggregate selected `AS x` gives
/// the columns `x`, `x_low` and `x_high`. Throws UsageError, with the reason, for SQL that is wrong
/// or that a sketch cannot answer.
Result query(const Snapshot& snapshot, std::string_view sql, const QueryOptions& options = {});

/// The heaviest groups among the keys that match the SQL expression `where`, if there is one. The
/// columns are the keys, the estimate with its bounds, and `rank`, `rank_low` and `rank_high`. Here
/// `by` also takes expressions, such as "subnet(ip, 24) AS net", and coarser buckets such as
/// "ts:day".
Result top(const Snapshot& snapshot, const TopOptions& options = {}, std::string_view where = {},
           const std::vector<Table>& tables = {}, const Parameters& parameters = {});

/// The names of the columns that an SQL expression reads, outside any subquery.
std::vector<std::string> columns_read(std::string_view expression);

/// A column's name for use in SQL: in double quotes, unless it needs none.
std::string sql_name(const std::string& name);

/// A cell for use in SQL. Text that `printable` would change is written in hexadecimal, so that the
/// literal can be copied from a screen.
std::string sql_literal(const Cell& value);

struct JoinOptions {
  /// The key columns that must be equal: pairs of one of the left sketch and one of the right.
  std::vector<std::pair<std::string, std::string>> on;
  std::string left_where = {};  ///< SQL filters.
  std::string right_where = {};
  double confidence = kDefaultConfidence;
  std::function<void()> poll = {};  ///< As in `TopOptions`.
};

/// An unbiased estimate of the number of rows in the equi-join of what two sketches summarise.
/// NULL joins nothing. Throws Error if the two share random draws, which would bias it.
Estimate join_size(const Snapshot& left, const Snapshot& right, const JoinOptions& options);

/// The same as a result with its notes, in the columns `count`, `count_low` and `count_high`.
Result join_size_result(const Snapshot& left, const Snapshot& right, const JoinOptions& options);

}  // namespace subsum
