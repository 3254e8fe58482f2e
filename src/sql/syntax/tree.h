#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace subsum::detail::sql::syntax {

struct Statement;
struct CallClauses;

/// An expression as it was written. Brackets leave no trace, and each idea has one form: `a NOT IN
/// (b)` is `not` of `in`, and `extract(year FROM d)` is a call of `date_part`.
struct Node {
  enum Kind : std::uint8_t {
    kNull,
    kNumber,
    kString,
    kParameter,  ///< `text` is "?N" or the name with its sign.
    kName,       ///< `names` has the parts of a.b.c.
    kStar,       ///< `names` has the table, if there is one.
    kOperator,   ///< `text` is the operator in lower case. COLLATE has its name in `names`.
    kCall,       ///< `text` is the function in lower case.
    kCase,       ///< Conditions and results take turns, and the last is the ELSE.
    kCaseOf,     ///< The same after a first argument, which the others are compared with.
    kCast,       ///< `text` is cast, try_cast or ::. `names` has the type and then its numbers.
    kRow,        ///< (a, b)
    kSubquery,
    kExists,
  };

  Kind kind = kNull;
  std::string text = {};
  std::vector<Node> arguments = {};
  std::vector<std::string> names = {};
  std::shared_ptr<const Statement> query = {};  ///< Also of `in`, when that has no list.
  std::shared_ptr<const CallClauses> clauses = {};
  std::string_view source = {};
  std::size_t height = 1;
};

/// Whether the node, or one among its arguments at any depth, passes the test.
template <typename Test>
bool any_node(const Node& node, const Test& test) {
  return test(node) || std::ranges::any_of(node.arguments,
                                           [&](const Node& part) { return any_node(part, test); });
}

inline bool has_subquery(const Node& node) {
  return any_node(node, [](const Node& part) { return part.query != nullptr; });
}

struct Ordering {
  Node key;
  bool is_descending = false;
  std::optional<bool> nulls_first = {};
};

struct FrameEdge {
  std::string words;  ///< Such as "current row", or "preceding" after an offset.
  std::optional<Node> offset = {};
};

struct Window {
  std::string base = {};  ///< The named window that it extends.
  std::vector<Node> partition = {};
  std::vector<Ordering> order = {};
  std::string frame_unit = {};  ///< rows, range or groups; empty if there is no frame.
  FrameEdge start = {"unbounded preceding"};
  FrameEdge end = {"current row"};
};

struct CallClauses {
  bool is_distinct = false;
  std::vector<Ordering> order;
  std::optional<Node> filter;
  std::optional<Window> window;
};

enum class JoinKind : std::uint8_t { kInner, kLeft, kRight, kFull };

struct From {
  enum Kind : std::uint8_t { kTable, kSubquery, kJoin };

  Kind kind = kTable;
  std::string name = {};
  std::string alias = {};
  std::vector<std::string> column_aliases = {};
  std::shared_ptr<const Statement> query = {};

  std::vector<From> sides = {};  ///< The two of a join.
  JoinKind join = JoinKind::kInner;
  bool is_natural = false;
  std::optional<Node> on = {};
  std::vector<std::string> using_names = {};
};

struct Item {
  Node value;
  std::optional<std::string> alias = {};
  std::string_view source = {};  ///< Of the value, with any brackets around it.
};

struct Select {
  bool is_distinct = false;
  std::vector<Item> items = {};
  std::optional<From> from = {};
  std::optional<Node> where = {};

  /// The terms of GROUP BY, and each grouping set as positions among them. A plain GROUP BY has one
  /// set, and a SELECT without one has none.
  std::vector<Node> group_by = {};
  std::vector<std::vector<std::size_t>> grouping_sets = {};
  bool groups_by_all = false;

  std::optional<Node> having = {};
  std::vector<std::pair<std::string, Window>> windows = {};
  std::optional<Node> qualify = {};
};

using Values = std::vector<std::vector<Node>>;

struct CommonTable {
  std::string name;
  std::vector<std::string> column_aliases;
  std::shared_ptr<const Statement> query;
};

struct Statement {
  struct Part {
    std::string operation;  ///< What joins it to the parts before, such as "union all".
    std::variant<Select, Values, std::shared_ptr<const Statement>> body;
  };

  std::vector<CommonTable> with = {};
  std::vector<Part> parts = {};
  std::vector<Ordering> order = {};
  std::optional<Node> limit = {};
  std::optional<Node> offset = {};
  std::size_t height = 0;  ///< Of its tallest expression.
};

}  // namespace subsum::detail::sql::syntax
