// Calls: scalar functions, aggregates and window functions.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "sql/bind/binder.h"
#include "sql/bind/refusals.h"
#include "sql/bind/suggestions.h"
#include "sql/bind/types/calls.h"
#include "sql/bind/types/operators.h"

namespace subsum::detail::sql {
namespace {

struct AggregateName {
  std::string_view written;
  std::string_view name;  // SQLite's, or that of one of our statistics.
  std::size_t least = 1;
  std::size_t most = 1;
  bool needs_window = false;
};

constexpr std::array<AggregateName, 44> kAggregates{{
    {"count", "count", 0},
    {"effective_count", "count", 0, 0},
    {"count_if", "count"},
    {"countif", "count"},
    {"approx_count_distinct", "count"},
    {"count_distinct", "count"},
    {"sum", "sum"},
    {"total", "total"},
    {"avg", "avg"},
    {"mean", "avg"},
    {"min", "min"},
    {"max", "max"},
    {"bool_and", "min"},
    {"every", "min"},
    {"bool_or", "max"},
    {"any_value", "any_value"},
    {"first", "any_value"},
    {"group_concat", "group_concat", 1, 2},
    {"string_agg", "group_concat", 1, 2},
    {"listagg", "group_concat", 1, 2},
    {"median", "quantile"},
    {"quantile_cont", "quantile", 2, 2},
    {"percentile_cont", "quantile", 2, 2},
    {"variance", "var_samp"},
    {"var_samp", "var_samp"},
    {"var_pop", "var_pop"},
    {"stddev", "stddev_samp"},
    {"stddev_samp", "stddev_samp"},
    {"stddev_pop", "stddev_pop"},
    {"arg_max", "arg_max", 2, 2},
    {"max_by", "arg_max", 2, 2},
    {"arg_min", "arg_min", 2, 2},
    {"min_by", "arg_min", 2, 2},
    {"row_number", "row_number", 0, 0, true},
    {"rank", "rank", 0, 0, true},
    {"dense_rank", "dense_rank", 0, 0, true},
    {"percent_rank", "percent_rank", 0, 0, true},
    {"cume_dist", "cume_dist", 0, 0, true},
    {"ntile", "ntile", 1, 1, true},
    {"lag", "lag", 1, 3, true},
    {"lead", "lead", 1, 3, true},
    {"first_value", "first_value", 1, 1, true},
    {"last_value", "last_value", 1, 1, true},
    {"nth_value", "nth_value", 2, 2, true},
}};

// Aggregates that people bring from other databases, and that need every row.
bool needs_rows(const std::string& name) {
  return std::ranges::any_of(
      std::array{"mode", "percentile", "quantile", "approx_", "array_agg", "corr", "stdev"},
      [&](const char* prefix) { return name.starts_with(prefix); });
}

Type count_type(const Scope& scope) {
  return scope.is_from_sketch ? Type{.kind = Type::kReal, .is_count = true} : Type{Type::kInteger};
}

// A window with the parts of the named window that it extends.
syntax::Window completed(syntax::Window window, const syntax::Select* select) {
  for (std::size_t earlier = select != nullptr ? select->windows.size() : 0;
       !window.base.empty();) {
    if (earlier == 0) throw UsageError(fmt::format("unknown window {}", excerpt(window.base)));
    const auto& [name, base] = select->windows[--earlier];
    if (name != window.base) continue;
    syntax::Window whole = window.frame_unit.empty() ? base : window;
    whole.base = base.base;
    whole.partition = window.partition.empty() ? base.partition : window.partition;
    whole.order = window.order.empty() ? base.order : window.order;
    window = std::move(whole);
  }
  return window;
}

}  // namespace

ExprPtr Binder::call(const Node& node, Scope& scope) {
  const std::string& name = node.text;
  if ((name == "min" || name == "max") && node.arguments.size() > 1)
    throw UsageError(fmt::format("{} takes one value; least and greatest take several", name));
  if (std::ranges::count(kAggregates, name, &AggregateName::written) > 0)
    return aggregate(node, scope);
  if (needs_rows(name) && scope.is_over_rows) refuse(Refusal::kAggregate, node.source);
  if (is_one_of(name, {"random", "randomblob", "rand"}))
    throw UsageError(fmt::format("{}() would pick bins, not rows", name));
  Exprs arguments = expressions(node.arguments, scope);
  if (name == "grouping" || name == "grouping_id") {
    check_argument_count(name, arguments.size(), 1, 62);
    return make({Expr::kGrouping, {Type::kInteger}, {}, std::move(arguments)});
  }
  ExprPtr result = scalar_call(name, std::move(arguments), typing);
  if (!result) {
    std::vector<std::string> known = scalar_function_names();
    for (const AggregateName& entry : kAggregates) known.emplace_back(entry.written);
    throw UsageError(
        fmt::format("unknown function {}{}", excerpt(name), suggestion_for(name, known)));
  }
  const auto& clauses = node.clauses;
  if (clauses &&
      (clauses->is_distinct || clauses->filter || clauses->window || !clauses->order.empty()))
    throw UsageError(fmt::format(
        "{} is not an aggregate, so takes no DISTINCT, ORDER BY, FILTER or OVER", name));
  return result;
}

ExprPtr Binder::aggregate(const Node& node, Scope& scope) {
  const std::string& written = node.text;
  const AggregateName& entry = *std::ranges::find(kAggregates, written, &AggregateName::written);
  const syntax::CallClauses& clauses = *node.clauses;
  if (entry.needs_window && !clauses.window)
    throw UsageError(fmt::format("{} needs OVER", written));
  Expr made{.op = clauses.window ? Expr::kWindow : Expr::kAggregate,
            .name = std::string(entry.name),
            .text = node.source};

  const bool was_in_aggregate =
      std::exchange(scope.is_in_aggregate, scope.is_in_aggregate || !clauses.window);
  made.arguments = expressions(node.arguments, scope);
  Exprs filters;
  if (clauses.filter) filters.push_back(condition(*clauses.filter, scope));
  const Exprs order = each(
      clauses.order, [&](const syntax::Ordering& term) { return expression(term.key, scope); });
  scope.is_in_aggregate = was_in_aggregate;

  const bool is_descending = !order.empty() && clauses.order[0].is_descending;
  if (written == "percentile_cont" && order.size() == 1 && !is_descending) {
    made.arguments.insert(made.arguments.begin(), order[0]);
  } else if (!order.empty() && !is_one_of(made.name, {"count", "sum", "avg", "min", "max"})) {
    // A list of distinct values comes sorted.
    const bool is_sorted_list = made.name == "group_concat" && clauses.is_distinct &&
                                scope.is_over_rows && order.size() == 1 && !is_descending &&
                                !made.arguments.empty() && same(*order[0], *made.arguments[0]);
    if (!is_sorted_list)
      throw UsageError(fmt::format("{}: this aggregate takes no ORDER BY", node.source));
  }
  check_argument_count(written, made.arguments.size(), entry.least, entry.most);
  if (written == "median") made.arguments.push_back(constant(0.5, {Type::kReal}));
  if (is_one_of(written, {"bool_and", "bool_or", "every"}))
    made.arguments[0] = cast("cast", made.arguments[0], std::array{std::string("boolean")});
  if (is_one_of(written, {"count_if", "countif"}))
    filters.push_back(as_condition(std::exchange(made.arguments, {})[0]));
  made.shape = {.operands = made.arguments.size(),
                .is_distinct = clauses.is_distinct || written.ends_with("distinct"),
                .has_filter = !filters.empty()};
  if (made.shape.is_distinct && (made.arguments.empty() || clauses.window))
    throw UsageError(
        fmt::format("{}: DISTINCT needs a value, and cannot go with OVER", node.source));
  type_aggregate(made, scope);
  if (written == "effective_count") {
    if (!scope.is_over_rows || clauses.window)
      throw UsageError("effective_count() is an aggregate of the sketch's own rows");
    made.index = 1;
    made.is_estimate = false;
  }
  if (!filters.empty()) made.arguments.push_back(joined_by("AND", filters));

  unsigned parts = 0;
  for (const ExprPtr& argument : made.arguments) parts |= argument->parts;
  if ((parts & Expr::kHasWindow) != 0 || (!clauses.window && (parts & Expr::kHasAggregate) != 0))
    throw UsageError(fmt::format(
        "{}: an aggregate cannot be inside another; put the inner one in a subquery", node.source));
  if (clauses.window) {
    add_window(made, completed(*clauses.window, scope.select), scope);
    return make(std::move(made));
  }
  // Standard SQL gives such an aggregate to the outer query, which is rarely what is meant.
  if ((parts & (Expr::kHasOuter | Expr::kHasColumn)) == Expr::kHasOuter)
    throw UsageError(fmt::format("{}: an aggregate in a subquery must read that subquery's columns",
                                 node.source));
  if (scope.is_over_rows) {
    if (!filters.empty()) refuse_metrics_in(made.arguments.back());
    const bool ignores_repeats =
        made.shape.is_distinct
            ? is_one_of(made.name, {"count", "sum", "total", "avg", "group_concat", "min", "max"})
            : is_one_of(made.name, {"min", "max", "any_value"});
    const bool is_metric_range = is_one_of(made.name, {"min", "max"}) &&
                                 made.arguments[0]->op == Expr::kMetric && filters.empty();
    if (!is_linear(made) && !is_metric_range &&
        (!ignores_repeats || (parts & Expr::kHasMetric) != 0))
      refuse(Refusal::kAggregate, node.source);
  }
  return make(std::move(made));
}

// Converts the operands, and sets the type.
void Binder::type_aggregate(Expr& call, const Scope& scope) const {
  const std::string& name = call.name;
  Exprs& operands = call.arguments;
  const bool passes_a_value =
      is_one_of(name, {"any_value", "lag", "lead", "first_value", "last_value", "nth_value"});
  call.is_estimate = scope.is_from_sketch && !passes_a_value;
  // A column that is both a key and a metric is the metric as a whole argument. Anywhere else it is
  // the key, which allows any expression.
  if (call.op == Expr::kAggregate && is_linear(call) && operands.size() == 1 &&
      operands[0]->op == Expr::kKey) {
    const Schema& schema = catalog_.schema();
    if (const auto metric = find_name(schema.metrics, schema.keys[operands[0]->index])) {
      catalog_.use_metric(*metric);
      operands[0] = make({.op = Expr::kMetric,
                          .type = {Type::kReal},
                          .name = schema.metrics[*metric],
                          .source = operands[0]->source,
                          .index = *metric});
    }
  }
  if (name == "count") {
    call.type = count_type(scope);
  } else if (is_one_of(name, {"row_number", "rank", "dense_rank", "ntile"})) {
    call.type = {Type::kInteger};
  } else if (passes_a_value || is_one_of(name, {"min", "max", "arg_min", "arg_max"})) {
    Exprs alternatives{operands[0]};
    if (operands.size() == 3) alternatives.push_back(operands[2]);
    call.type = unify(alternatives);
    operands[0] = alternatives[0];
    if (operands.size() == 3) operands[2] = alternatives[1];
    if (name.starts_with("arg_")) call.index = static_cast<std::size_t>(operands[1]->type.order);
  } else if (name == "group_concat") {
    call.type = {Type::kText};
    if (operands[0]->type.is_interval() || operands[0]->type.is_count)
      operands[0] = as_written(operands[0]);
  } else {
    operands = each(operands, [&](const ExprPtr& operand) { return as_number(operand, name); });
    const bool is_integer_sum =
        name == "sum" && !scope.is_from_sketch && operands[0]->type.kind != Type::kReal;
    call.type = {.kind = is_integer_sum ? Type::kInteger : Type::kReal,
                 .is_count = name == "sum" && scope.is_from_sketch};
  }
}

void Binder::add_window(Expr& call, const syntax::Window& window, Scope& scope) {
  const std::size_t before = call.arguments.size();
  for (const Node& term : window.partition) call.arguments.push_back(expression(term, scope));
  call.shape.partition_terms = window.partition.size();
  for (const auto& [key, is_descending, nulls_first] : window.order) {
    call.arguments.push_back(expression(key, scope));
    call.shape.directions.push_back({is_descending, nulls_first});
  }
  for (const ExprPtr& term : std::span(call.arguments).subspan(before)) {
    if (term->has(Expr::kHasWindow)) throw UsageError("a window function cannot be inside another");
  }
  call.shape.is_whole_partition = window.order.empty();
  if (!window.frame_unit.empty()) add_frame(call, window, scope);
}

void Binder::add_frame(Expr& call, const syntax::Window& window, Scope& scope) {
  const bool is_range = window.frame_unit == "range";
  const Type key = window.order.size() == 1 ? call.arguments.back()->type : Type();
  const auto edge_sql = [&](const syntax::FrameEdge& edge) {
    if (!edge.offset) return edge.words;
    ExprPtr offset = expression(*edge.offset, scope);
    if (is_range && key.is_time()) {
      if (offset->constant_text() != nullptr) offset = interval_of(offset);
      if (key.kind == Type::kDate && offset->type.kind == Type::kInteger)
        offset = interval_of(offset, "day");
    }
    const bool fits = is_range && key.is_time()
                          ? offset->type.kind == Type::kInterval
                          : offset->type.is_number() && (!is_range || key.is_number());
    if (!fits || !offset->is_constant() || is_null(offset->value)) {
      throw UsageError(
          "a frame's offset is a constant: a number, or for a RANGE of times an INTERVAL of days "
          "or less");
    }
    return text_in(offset->value) + " " + edge.words;
  };
  call.shape.frame = fmt::format("{} BETWEEN {} AND {}", window.frame_unit, edge_sql(window.start),
                                 edge_sql(window.end));
  if (is_range && key.is_time()) call.arguments.back() = as_instant(call.arguments.back(), "RANGE");
  const bool is_open_before = window.start.words.starts_with("unbounded");
  const bool is_open_after = window.end.words.starts_with("unbounded");
  call.shape.is_whole_partition = is_open_before && is_open_after;
  call.shape.is_bounded = !is_open_before && !is_open_after && !window.order.empty();
}

}  // namespace subsum::detail::sql
