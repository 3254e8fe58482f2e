#pragma once

#include <span>
#include <string>
#include <vector>

#include "sql/bind/catalog.h"
#include "sql/bind/relation_builder.h"
#include "sql/bind/scope.h"
#include "sql/bind/types/conversions.h"
#include "subsum/query.h"

namespace subsum::detail::sql {

/// The tables of one WITH clause.
struct WithTables {
  struct Entry {
    const syntax::CommonTable& syntax;
    RelationPtr bound = {};
    bool is_being_bound = false;

    /// While its later parts are bound, the columns of its first one, which they may read.
    std::optional<std::vector<OutputColumn>> recursion = {};
    bool is_recursive = false;
  };

  Environment outer;
  std::vector<Entry> entries = {};
};

/// Resolves names and gives types. Its methods are in the files that start with bind_, and throw
/// UsageError for SQL that is wrong or that no sketch can answer.
class Binder {
 public:
  /// It borrows all of these. `placeholders` are the parameters that the SQL has.
  Binder(Catalog& catalog, const Parameters& parameters, std::span<const syntax::Node> placeholders,
         Budget& budget);

  /// The relation borrows from the statement's SQL and from the catalog.
  RelationPtr bind(const syntax::Statement& statement);

  /// An expression of the scope's columns, outside any query.
  ExprPtr bind(const syntax::Node& node, Scope& scope) { return expression(node, scope); }

  [[nodiscard]] bool has_read_sketch() const { return has_read_sketch_; }

  TypingContext typing;

 private:
  using Node = syntax::Node;

  // A bound FROM clause.
  struct Sources {
    Source source;
    std::vector<ScopeColumn> columns = {};
    Exprs conditions = {};  // The filters of subqueries that have become part of it.
    bool is_over_rows = false;
    bool is_from_sketch = false;
    bool has_computed_columns = false;
  };

  // bind_statement.cpp
  RelationPtr statement(const syntax::Statement& syntax, Environment environment,
                        WithTables::Entry* self = nullptr);
  RelationPtr part(const syntax::Statement::Part& syntax, Environment environment);
  RelationPtr values(const syntax::Values& rows, Environment environment);
  RelationPtr compound(const syntax::Statement& syntax, Environment environment,
                       WithTables::Entry* self);
  void order_results(Relation& relation, const syntax::Statement& syntax);
  void bind_limit(Relation& relation, const syntax::Statement& syntax, Environment environment);

  // bind_select.cpp
  RelationPtr select(const syntax::Select& syntax, const syntax::Statement* ending,
                     Environment environment);
  void select_items(Relation& relation, Scope& scope);
  Exprs group_terms(const Relation& relation, Scope& scope);
  void order_items(Relation& relation, const syntax::Statement& ending, Scope& scope);

  // bind_from.cpp
  Sources sources(const syntax::From& from, Environment environment);
  Sources named_table(const syntax::From& from, Environment environment);
  Sources sketch_source();
  Sources relation_source(const RelationPtr& relation);
  Sources join(const syntax::From& from, Environment environment);
  Exprs merge_columns(const syntax::From& from, Sources& left, Sources& right);

  // bind_expression.cpp
  ExprPtr expression(const Node& node, Scope& scope);
  Exprs expressions(std::span<const Node> nodes, Scope& scope);
  ExprPtr condition(const Node& node, Scope& scope);
  [[nodiscard]] const TypedValue& parameter(const Node& node) const;
  ExprPtr name(const Node& node, Scope& scope);
  ExprPtr operator_use(const Node& node, Scope& scope);
  ExprPtr compared(const std::string& sign, const Node& left, const Node& right, Scope& scope);
  ExprPtr in_list(const Node& node, Scope& scope);
  ExprPtr case_expression(const Node& node, Scope& scope);
  ExprPtr subquery(const Node& node, Scope& scope);
  ExprPtr in_query(const Node& sought, const syntax::Statement& query, Scope& scope);

  // bind_call.cpp
  ExprPtr call(const Node& node, Scope& scope);
  ExprPtr aggregate(const Node& node, Scope& scope);
  void type_aggregate(Expr& call, const Scope& scope) const;
  void add_window(Expr& call, const syntax::Window& window, Scope& scope);
  void add_frame(Expr& call, const syntax::Window& window, Scope& scope);

  // Counts work, so that SQL which expands without end is refused.
  void spend(std::size_t nodes);

  Catalog& catalog_;
  const Parameters& parameters_;
  Budget& budget_;
  RelationBuilder builder_;
  std::size_t nodes_ = 0;
  std::size_t depth_ = 0;
  bool has_read_sketch_ = false;
};

}  // namespace subsum::detail::sql
