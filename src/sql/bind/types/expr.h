#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sql/bind/types/type.h"

namespace subsum::detail::sql {

struct Expr;
struct Relation;
using ExprPtr = std::shared_ptr<const Expr>;
using Exprs = std::vector<ExprPtr>;

/// Starts the SQL name of each function, table and collation of ours.
inline const std::string kOwnPrefix = "subsum__";

struct Direction {
  bool is_descending = false;
  std::optional<bool> nulls_first = {};

  friend bool operator==(const Direction&, const Direction&) = default;
};

/// How an aggregate or a window function uses its arguments. They are its operands, then any
/// filter, then the partition's terms, and then one term for each direction.
struct CallShape {
  std::size_t operands = 0;
  bool is_distinct = false;
  bool has_filter = false;
  std::size_t partition_terms = 0;
  std::vector<Direction> directions = {};

  std::string frame = {};  ///< As SQL, or empty for the default.
  bool is_whole_partition = false;
  bool is_bounded = false;  ///< The frame holds a fixed number of rows, or a fixed range.

  friend bool operator==(const CallShape&, const CallShape&) = default;
};

/// A typed expression, with its names resolved and every conversion written out. Immutable, and
/// shared wherever an alias repeats it.
struct Expr {
  enum Op : std::uint8_t {
    kConstant,      ///< `value`. For a number that a double may not hold, `name` has the digits.
    kColumn,        ///< Column `index` of `source`, which is not the sketch.
    kKey,           ///< Key column `index` of the sketch that is `source`.
    kMetric,        ///< Likewise. `name` is the metric's.
    kMetricIsNull,  ///< Likewise.
    kOuter,         ///< Argument `index` of the subquery that is `source`.
    kOperator,      ///< `name` is one of SQLite's, or // for its own /.
    kCall,          ///< `name` is a function that SQLite has, or one of ours with its prefix.
    kCast,          ///< `name` is the type in SQLite.
    kCollate,       ///< Its argument, which SQLite is to compare by our collation `name`.
    kCase,          ///< Conditions and results take turns, and the last is the ELSE.
    kInList,
    kSubquery,  ///< These three have a `relation`, and end with the outer values that it reads.
    kExists,
    kInQuery,  ///< It starts with `index` values to look for.
    kAggregate,
    kWindow,
    kBound,     ///< The low bound of its argument if `index` is 0, and else the high one.
    kCut,       ///< A bucket's instant, compared with a limit inside it. See `limited_instant`.
    kGrouping,  ///< grouping(), until the grouping sets are known.
    kSql,       ///< `name` is finished SQL.
  };

  /// What the expression has anywhere inside it.
  enum Part : std::uint16_t {
    kHasColumn = 1,  ///< Of any source in its own FROM.
    kHasKey = 2,
    kHasMetric = 4,
    kHasMetricIsNull = 8,
    kHasOuter = 16,
    kHasSubquery = 32,
    kHasAggregate = 64,
    kHasWindow = 128,
    kHasEstimate = 256,  ///< It is shown with bounds.
    kHasCut = 512,
  };

  Op op = kConstant;
  Type type = {};
  std::string name = {};
  Exprs arguments = {};
  Cell value = {};
  std::size_t source = 0;
  std::size_t index = 0;
  std::shared_ptr<const Relation> relation = {};
  CallShape shape = {};
  std::string_view text = {};  ///< How an aggregate or a window function was written.
  bool is_estimate = false;    ///< Of itself, whatever its arguments are.
  Cuts cuts = {};              ///< Of a kKey: where what is made of it here may change.

  // `make` fills these in.
  unsigned parts = 0;
  std::size_t size = 0;
  std::size_t height = 0;
  std::size_t hash = 0;

  [[nodiscard]] bool has(unsigned any) const { return (parts & any) != 0; }
  [[nodiscard]] bool is_constant() const { return op == kConstant; }
  [[nodiscard]] bool is(Op kind, std::string_view called) const {
    return op == kind && name == called;
  }

  /// Of a call: its name without any prefix of ours.
  [[nodiscard]] std::string_view function() const {
    return std::string_view(name).substr(name.starts_with(kOwnPrefix) ? kOwnPrefix.size() : 0);
  }

  [[nodiscard]] bool is_own_call(std::string_view called) const {
    return op == kCall && name.starts_with(kOwnPrefix) && function() == called;
  }

  [[nodiscard]] bool is_equality() const { return is(kOperator, "=") || is(kOperator, "IS"); }

  /// It is bound as a count, and gives a property of that count's sample.
  [[nodiscard]] bool is_effective_count() const { return is(kAggregate, "count") && index == 1; }

  [[nodiscard]] bool is_null_test() const {
    return is(kOperator, "IS") && arguments[1]->type.kind == Type::kNull;
  }

  /// Of a constant that is held as text; else a null pointer.
  [[nodiscard]] const std::string* constant_text() const {
    return is_constant() ? std::get_if<std::string>(&value) : nullptr;
  }
};

/// Throws UsageError if the expression is beyond the limits on size.
ExprPtr make(Expr expr);

ExprPtr constant(Cell value, Type type);
ExprPtr integer_constant(std::int64_t value);
ExprPtr position_constant(std::size_t position);
ExprPtr text_constant(std::string value);
ExprPtr truth_constant(bool value);
ExprPtr operation(std::string name, Type type, Exprs arguments);
ExprPtr sqlite_call(std::string name, Type type, Exprs arguments);

/// A call of one of our functions, or its result if the arguments are constants.
ExprPtr own_call(std::string_view name, Type type, Exprs arguments);

/// The call that tries a second test where the first is NULL. Users' own calls of it are bound as
/// coalesce.
inline const std::string kFallback = "ifnull";

/// Conditions joined by AND or by OR. It is a null pointer if there are none.
ExprPtr joined_by(const std::string& word, std::span<const ExprPtr> conditions);

/// The conditions that AND joins, in order, since one may guard the next. A null pointer has none.
Exprs conjuncts_of(const ExprPtr& condition);

ExprPtr with_type(const ExprPtr& expr, Type type);
ExprPtr with_arguments(const ExprPtr& expr, Exprs arguments);

/// True if they are written alike, once names are resolved.
bool same(const Expr& left, const Expr& right);

/// The position of the same expression in `list`, to which it is added if need be.
std::size_t find_or_add(Exprs& list, const ExprPtr& expr);

/// Calls `visit` for the expression and each one inside it, but not for those in a relation.
template <typename Visit>
void for_each_part(const ExprPtr& expr, const Visit& visit) {
  if (!expr) return;
  visit(expr);
  for (const ExprPtr& argument : expr->arguments) for_each_part(argument, visit);
}

/// True if `test` holds for any expression that `for_each_part` would visit.
template <typename Test>
bool any_part(const ExprPtr& expr, const Test& test) {
  return expr && (test(*expr) || std::ranges::any_of(expr->arguments, [&](const ExprPtr& argument) {
                    return any_part(argument, test);
                  }));
}

/// True if it has a kColumn: a column of anything but the sketch.
bool reads_a_table(const ExprPtr& expr);

/// True if the argument at this place, among the `count` of a kCase, is a result.
inline bool is_case_result(std::size_t at, std::size_t count) {
  return at % 2 == 1 || at + 1 == count;
}

inline bool is_one_of(std::string_view name, std::initializer_list<std::string_view> names) {
  return std::ranges::find(names, name) != names.end();
}

/// What `convert` gives for each item.
template <typename Items, typename Convert>
auto each(const Items& items, const Convert& convert) {
  std::vector<std::decay_t<decltype(convert(*std::begin(items)))>> converted;
  converted.reserve(std::size(items));
  for (const auto& item : items) converted.push_back(convert(item));
  return converted;
}

}  // namespace subsum::detail::sql
