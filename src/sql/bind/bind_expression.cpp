// Expressions other than calls.

#include <fmt/format.h>
#include <re2/re2.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <tuple>

#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/bind/binder.h"
#include "sql/bind/refusals.h"
#include "sql/bind/suggestions.h"
#include "sql/bind/types/calls.h"
#include "sql/bind/types/operators.h"

namespace subsum::detail::sql {
namespace {

// `digits` are those of a valid number.
ExprPtr number_constant(const std::string& digits) {
  std::int64_t integer = 0;
  const char* const last = digits.data() + digits.size();
  if (const auto [end, error] = std::from_chars(digits.data(), last, integer);
      end == last && error == std::errc())
    return integer_constant(integer);
  const bool is_long = digits.size() > 15 && number_style_of(digits) == NumberStyle::kDigits;
  return make({.type = {Type::kReal}, .name = is_long ? digits : "", .value = to_double(digits)});
}

struct ConstantMaker {
  ExprPtr operator()(std::monostate /*null*/) const { return constant({}, {}); }
  ExprPtr operator()(const std::string& text) const { return text_constant(text); }
  ExprPtr operator()(std::int64_t number) const { return integer_constant(number); }
  ExprPtr operator()(std::uint64_t number) const { return number_constant(std::to_string(number)); }
  ExprPtr operator()(double number) const {
    return std::isnan(number) ? constant({}, {}) : constant(number, {Type::kReal});
  }
  ExprPtr operator()(bool flag) const { return truth_constant(flag); }
  ExprPtr operator()(std::chrono::sys_days day) const {
    return constant(*spell_key(day), {Type::kDate});
  }
  ExprPtr operator()(const Timestamp& time) const {
    return constant(*spell_key(time), {Type::kTimestamp});
  }

  // It is the number that it prints as, since that is its key.
  ExprPtr operator()(float number) const {
    return (*this)(std::isfinite(number) ? to_double(*spell_key(number)) : number);
  }

  ExprPtr operator()(const Decimal& number) const {
    if (number_style_of(number.digits) == NumberStyle::kText)
      throw UsageError(fmt::format("{} is not a decimal number", excerpt(number.digits)));
    const bool has_exponent = number.digits.find_first_of("eE") != std::string::npos;
    return with_type(number_constant(has_exponent ? number.digits : *spell_key(number)),
                     {Type::kReal});
  }
};

std::span<const syntax::Node> members_of(const syntax::Node& node) {
  return node.kind == syntax::Node::kRow ? std::span(node.arguments) : std::span(&node, 1);
}

}  // namespace

ExprPtr Binder::expression(const Node& node, Scope& scope) {
  spend(1);
  switch (node.kind) {
    case Node::kNull:
      return constant({}, {});
    case Node::kNumber:
      return number_constant(node.text);
    case Node::kString:
      return text_constant(node.text);
    case Node::kParameter:
      return std::visit(ConstantMaker(), parameter(node));
    case Node::kName:
      return name(node, scope);
    case Node::kOperator:
      return operator_use(node, scope);
    case Node::kCall:
      return call(node, scope);
    case Node::kCase:
    case Node::kCaseOf:
      return case_expression(node, scope);
    case Node::kCast:
      return cast(node.text, expression(node.arguments[0], scope), node.names);
    case Node::kSubquery:
    case Node::kExists:
      return subquery(node, scope);
    case Node::kStar:
    case Node::kRow:
      break;
  }
  throw UsageError(fmt::format("{} is several values, where one is needed", excerpt(node.source)));
}

Exprs Binder::expressions(std::span<const Node> nodes, Scope& scope) {
  return each(nodes, [&](const Node& node) { return expression(node, scope); });
}

ExprPtr Binder::condition(const Node& node, Scope& scope) {
  return as_condition(expression(node, scope));
}

// $1 is the first positional value, unless one is named 1.
const TypedValue& Binder::parameter(const Node& node) const {
  const std::string label = node.text.substr(1);
  const auto named = parameters_.named.find(label);
  if (node.text.front() != '?' && named != parameters_.named.end()) return named->second;
  const std::int64_t number = canonical_integer(label).value_or(0);
  if (number < 1 || number > std::ssize(parameters_.positional))
    throw UsageError(fmt::format("the parameter {} has no value", node.text));
  return parameters_.positional[static_cast<std::size_t>(number - 1)];
}

ExprPtr Binder::name(const Node& node, Scope& scope) {
  if (ExprPtr found = scope.find(node.names)) return found;
  if (node.names.size() == 1) {
    if (node.text == "true" || node.text == "false") return truth_constant(node.text == "true");
    if (ExprPtr now =
            node.text.starts_with("current_") ? time_call(node.text, {}, typing) : nullptr)
      return now;
  }
  const std::string suggestion = suggestion_for(node.names.back(), scope.names());
  throw UsageError(fmt::format("unknown column {}{}{}{}. Text goes in single quotes",
                               excerpt(fmt::format("{}", fmt::join(node.names, "."))), suggestion,
                               suggestion.empty() ? "; " : " Here ", catalog_.description()));
}

ExprPtr Binder::operator_use(const Node& node, Scope& scope) {
  const std::string& sign = node.text;
  const std::vector<Node>& nodes = node.arguments;
  if (sign == "in")
    return node.query ? in_query(nodes[0], *node.query, scope) : in_list(node, scope);
  if (sign == "is" && nodes[1].text == "unknown" && nodes[1].kind == Node::kName &&
      !scope.find(nodes[1].names))
    return compared("IS", nodes[0], Node(), scope);
  if (sign == "is") return compared("IS", nodes[0], nodes[1], scope);
  if (sign == "=" || sign == "<>" || sign == "<" || sign == "<=" || sign == ">" || sign == ">=")
    return compared(sign, nodes[0], nodes[1], scope);
  if (sign == "between") {
    return operation(
        "AND", {Type::kBoolean},
        {compared(">=", nodes[0], nodes[1], scope), compared("<=", nodes[0], nodes[2], scope)});
  }
  Exprs values = expressions(nodes, scope);
  if (sign == "not") return negation(values[0]);
  if (sign == "and" || sign == "or")
    return operation(sign == "and" ? "AND" : "OR", {Type::kBoolean}, each(values, as_condition));
  if (values.size() == 1) {
    if (sign == "~") return operation(sign, {Type::kInteger}, {as_number(values[0], sign)});
    return sign == "-" ? negative(values[0]) : as_number(values[0], sign);
  }
  if (sign == "||") return operation(sign, {Type::kText}, each(values, as_written));
  if (sign.starts_with("->"))
    return operation(sign, {.kind = Type::kText, .is_mixed = true}, values);
  if (sign == "like" || sign == "glob") std::swap(values[0], values[1]);
  if (sign == "like" || sign == "glob" || sign == "ilike") return scalar_call(sign, values, typing);
  if (sign == "~*") values.push_back(text_constant("i"));
  if (sign == "regexp" || sign.starts_with('~'))
    return scalar_call("regexp_matches", values, typing);
  return arithmetic(sign, values[0], values[1]);
}

// Either side may be a row of values, which compare one after another.
ExprPtr Binder::compared(const std::string& sign, const Node& left, const Node& right,
                         Scope& scope) {
  const Exprs ours = expressions(members_of(left), scope);
  const Exprs theirs = expressions(members_of(right), scope);
  if (ours.size() != theirs.size())
    throw UsageError(fmt::format("{} values are compared with {}", ours.size(), theirs.size()));
  static const RE2 bare_date(R"(\d{4}-\d\d?-\d\d?)");
  for (const auto& [node, other] : {std::pair(&left, theirs[0]), std::pair(&right, ours[0])}) {
    if ((other->type.is_value() || other->type.is_time()) &&
        RE2::FullMatch(std::string(node->source), bare_date))
      throw UsageError(fmt::format("{0} is a subtraction; write the date as '{0}'", node->source));
  }
  if (sign == "IS" && right.kind == Node::kName && theirs[0]->is_constant() &&
      theirs[0]->type.kind == Type::kBoolean) {
    const ExprPtr truth =
        operation("<>", {Type::kBoolean}, {as_condition(ours[0]), integer_constant(0)});
    return operation("IS", {Type::kBoolean}, {truth, theirs[0]});
  }
  const auto pair = [&](const std::string& used, std::size_t at) {
    return comparison(used, ours[at], theirs[at], typing);
  };
  ExprPtr result = pair(sign, ours.size() - 1);
  for (std::size_t at = ours.size() - 1; at-- > 0;) {
    if (sign == "=" || sign == "IS" || sign == "<>") {
      result = joined_by(sign == "<>" ? "OR" : "AND", std::array{pair(sign, at), result});
    } else {
      result = joined_by("OR", std::array{pair(sign.substr(0, 1), at),
                                          joined_by("AND", std::array{pair("=", at), result})});
    }
  }
  return result;
}

ExprPtr Binder::in_list(const Node& node, Scope& scope) {
  const Node& sought = node.arguments[0];
  const auto list = std::span(node.arguments).subspan(1);
  if (sought.kind != Node::kRow)
    return membership(expression(sought, scope), expressions(list, scope), typing);
  if (list.empty()) return truth_constant(false);
  return joined_by("OR",
                   each(list, [&](const Node& row) { return compared("=", sought, row, scope); }));
}

ExprPtr Binder::case_expression(const Node& node, Scope& scope) {
  if (node.kind == Node::kCase) return case_of(expressions(node.arguments, scope));
  const ExprPtr value = expression(node.arguments.front(), scope);
  Exprs parts;
  for (const Node& part : std::span(node.arguments).subspan(1)) {
    const bool is_test = parts.size() % 2 == 0 && &part != &node.arguments.back();
    const ExprPtr own = expression(part, scope);
    parts.push_back(is_test ? comparison("=", value, own, typing) : own);
  }
  return case_of(std::move(parts));
}

ExprPtr Binder::subquery(const Node& node, Scope& scope) {
  Boundary boundary{builder_.new_id(), scope};
  RelationPtr relation = statement(*node.query, {scope.environment.tables, &boundary});
  Expr made{.op = Expr::kExists,
            .type = {Type::kBoolean},
            .arguments = boundary.arguments,
            .source = boundary.id};
  if (node.kind == Node::kExists) {
    made.is_estimate = relation->is_from_sketch;
    made.relation = relation->is_over_rows ? builder_.any_row(*relation) : relation;
    return make(std::move(made));
  }
  if (relation->is_over_rows) refuse(Refusal::kRows);
  if (relation->columns.size() != 1)
    throw UsageError(fmt::format("{} has {} columns, where one is needed", excerpt(node.source),
                                 relation->columns.size()));
  made.op = Expr::kSubquery;
  made.type = relation->columns[0].type;
  made.is_estimate = relation->columns[0].is_estimate;
  made.relation = relation;
  return make(std::move(made));
}

ExprPtr Binder::in_query(const Node& sought, const syntax::Statement& query, Scope& scope) {
  Exprs values = expressions(members_of(sought), scope);
  Boundary boundary{builder_.new_id(), scope};
  const RelationPtr relation = statement(query, {scope.environment.tables, &boundary});
  if (relation->columns.size() != values.size())
    throw UsageError(fmt::format("{} values are compared with {} columns", values.size(),
                                 relation->columns.size()));
  Relation candidates =
      builder_.select_all(relation->is_over_rows ? builder_.distinct(*relation) : relation);
  for (std::size_t at = 0; at < values.size(); ++at)
    std::tie(values[at], candidates.items[at]) =
        for_equality(values[at], candidates.items[at], typing);
  const std::size_t count = values.size();
  values.insert(values.end(), boundary.arguments.begin(), boundary.arguments.end());
  return make({.op = Expr::kInQuery,
               .type = {Type::kBoolean},
               .arguments = values,
               .source = boundary.id,
               .index = count,
               .relation = finished(std::move(candidates)),
               .is_estimate = relation->is_from_sketch});
}

}  // namespace subsum::detail::sql
