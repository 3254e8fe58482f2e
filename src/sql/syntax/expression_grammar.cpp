#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "sql/limits.h"
#include "sql/syntax/parser.h"

namespace subsum::detail::sql {
namespace {

using syntax::Node;

// How tightly operators bind. The order is SQLite's, in which || is tighter than *.
enum Strength : std::uint8_t {
  kOr = 1,
  kAnd,
  kNot,
  kEquality,
  kOrdering,
  kBitwise,
  kAddition,
  kMultiplication,
  kPower,
  kConcatenation,
  kZone,
  kPrefix,
};

int strength_of(const Token& token) {
  if (token.is("or")) return kOr;
  if (token.is("and")) return kAnd;
  if (token.is_any({"=", "==", "<>", "!=", "~", "~*", "!~", "!~*"})) return kEquality;
  if (token.is_any({"<", "<=", ">", ">="})) return kOrdering;
  if (token.is_any({"&", "|", "<<", ">>"})) return kBitwise;
  if (token.is_any({"+", "-"})) return kAddition;
  if (token.is_any({"*", "/", "%", "//"})) return kMultiplication;
  if (token.is("^")) return kPower;
  return token.is_any({"||", "->", "->>"}) ? kConcatenation : 0;
}

template <typename... Nodes>
Node node_of(Node::Kind kind, std::string text, Nodes... arguments) {
  Node node{kind, std::move(text)};
  (node.arguments.push_back(std::move(arguments)), ...);
  return node;
}

}  // namespace

Node Parser::expression(int weakest) {
  const char* const start = peek().source.data();
  Node left = operand();
  while (extend(left, weakest, start)) {
  }
  return left;
}

std::vector<Node> Parser::expressions() {
  return separated_by_commas([&] { return expression(); });
}

Node Parser::operand() {
  const char* const start = peek().source.data();
  if (peek().is_any({"not", "-", "+", "~"})) {
    const Nested nested(*this);
    std::string sign = take().text;
    const int strength = sign == "not" ? kNot : kPrefix;
    return finished(node_of(Node::kOperator, std::move(sign), expression(strength)), start);
  }
  Node value = primary();
  if (peek().is("[")) fail("there are no lists or subscripts; use split_part or substr");
  while (accept("::")) {
    value = node_of(Node::kCast, "::", std::move(value));
    value.names = type_name();
    value = finished(std::move(value), start);
  }
  return value;
}

// Takes one operator that binds more tightly than `weakest`, and what follows it.
bool Parser::extend(Node& left, int weakest, const char* start) {
  if (peek().is("collate"))
    fail("there is no COLLATE; use lower to ignore case, or CAST AS TEXT to compare bytes");
  if (weakest < kZone && accept_all({"at", "time", "zone"})) {
    left = node_of(Node::kCall, "timezone", expression(kZone), std::move(left));
  } else if (const int strength = strength_of(peek()); strength <= weakest) {
    return weakest < kEquality && extend_with_predicate(left, start);
  } else if (strength == kEquality && peek(1).is_any({"any", "some", "all"}) && peek(2).is("(")) {
    left = quantified(std::move(left), start);
  } else {
    std::string sign = take().text;
    if (sign == "==") sign = "=";
    if (sign == "!=") sign = "<>";
    const bool is_negated = sign.starts_with("!~");
    left = node_of(Node::kOperator, sign.substr(is_negated ? 1 : 0), std::move(left),
                   expression(strength));
    if (is_negated) left = node_of(Node::kOperator, "not", finished(std::move(left), start));
  }
  left = finished(std::move(left), start);
  return true;
}

// IS, IN, BETWEEN, LIKE and their relatives.
bool Parser::extend_with_predicate(Node& left, const char* start) {
  const bool is_negated =
      peek().is("notnull") || (peek().is("not") && peek(1).is_any({"in", "between", "like", "ilike",
                                                                   "glob", "regexp", "similar"}));
  if (is_negated) accept("not");
  if (accept("isnull") || accept("notnull")) {
    left = node_of(Node::kOperator, "is", std::move(left), Node());
  } else if (accept("is")) {
    left = is_test(std::move(left), start);
  } else if (accept("in")) {
    left = membership(std::move(left), start);
  } else if (accept("between")) {
    Node low = expression(kAnd);
    expect("and");
    left =
        node_of(Node::kOperator, "between", std::move(left), std::move(low), expression(kEquality));
  } else if (accept_all({"similar", "to"})) {
    fail("SIMILAR TO differs between databases; use LIKE, or ~ with a regular expression");
  } else if (peek().is_any({"like", "ilike", "glob", "regexp"})) {
    std::string word = take().text;
    if (peek().is("any") && peek(1).is("(")) fail("a pattern takes no ANY; join several with OR");
    left = node_of(Node::kOperator, std::move(word), std::move(left), expression(kEquality));
    if (accept("escape")) left.arguments.push_back(expression(kEquality));
  } else {
    return false;
  }
  left = finished(std::move(left), start);
  if (is_negated) left = finished(node_of(Node::kOperator, "not", std::move(left)), start);
  return true;
}

Node Parser::is_test(Node left, const char* start) {
  bool is_negated = accept("not");
  if (accept_all({"distinct", "from"})) is_negated = !is_negated;
  Node test =
      finished(node_of(Node::kOperator, "is", std::move(left), expression(kEquality)), start);
  return is_negated ? node_of(Node::kOperator, "not", std::move(test)) : test;
}

Node Parser::membership(Node left, const char* start) {
  Node test = node_of(Node::kOperator, "in", std::move(left));
  if (peek().is("(") && at_query(1)) {
    test.query = subquery();
  } else if (accept("(") || accept_all({"array", "["})) {
    const Nested nested(*this);
    const std::string_view closer = tokens_[next_ - 1].is("(") ? ")" : "]";
    if (!peek().is(closer)) std::ranges::move(expressions(), std::back_inserter(test.arguments));
    expect(closer);
  } else {
    fail("expected a list in round brackets");
  }
  return finished(std::move(test), start);
}

// = ANY is IN, and <> ALL is NOT IN.
Node Parser::quantified(Node left, const char* start) {
  const bool is_negated = peek(1).is("all");
  if (is_negated ? !peek().is_any({"<>", "!="}) : !peek().is_any({"=", "=="}))
    fail("only = ANY and <> ALL can compare with a list");
  next_ += 2;
  const bool is_array = peek(1).is("array");
  if (is_array) expect("(");
  Node test = membership(std::move(left), start);
  if (is_array) expect(")");
  return is_negated ? node_of(Node::kOperator, "not", std::move(test)) : test;
}

Node Parser::primary() {
  const Token& token = peek();
  const char* const start = token.source.data();
  if (token.kind == Token::kNumber) return finished({Node::kNumber, take().text}, start);
  if (token.kind == Token::kString) return finished({Node::kString, take().text}, start);
  if (token.kind == Token::kParameter) return parameter();
  if (accept("null")) return finished({}, start);
  if (token.is("(")) return bracketed();
  if (token.is("case")) return finished(case_expression(), start);
  if (token.is_any({"cast", "try_cast"}) && peek(1).is("(")) return finished(cast(), start);
  if (accept("exists")) return finished({.kind = Node::kExists, .query = subquery()}, start);
  if (token.is("interval") && (peek(1).kind == Token::kString || peek(1).kind == Token::kNumber ||
                               peek(1).kind == Token::kParameter || peek(1).is("(")))
    return finished(interval(), start);

  // DATE 'day' is a column with an alias, so the string must start with a digit.
  const std::size_t zone_words = peek(1).is_any({"with", "without"}) && peek(2).is("time") ? 3 : 0;
  const Token& literal = peek(1 + zone_words);
  if (token.is_any({"date", "time", "timestamp", "timestamptz", "datetime"}) &&
      literal.kind == Token::kString && literal.text.find_first_of("0123456789") == 0) {
    next_ += 2 + zone_words;
    Node typed = node_of(Node::kCast, "cast", finished({Node::kString, literal.text}, start));
    typed.names = {token.text};
    return finished(std::move(typed), start);
  }
  if (!at_name()) {
    fail(token.kind == Token::kWord
             ? "expected a value; a column with this name needs double quotes"
             : "expected a value");
  }
  return finished(name_or_call(), start);
}

Node Parser::parameter() {
  const char* const start = peek().source.data();
  std::string label = peek().text;
  if (label.front() == '?') {
    const std::int64_t number =
        label == "?" ? highest_parameter_ + 1 : canonical_integer(label.substr(1)).value_or(0);
    if (number < 1 || number > std::int64_t{kMostSqlBytes}) fail("parameters are numbered from ?1");
    highest_parameter_ = std::max(highest_parameter_, number);
    label = fmt::format("?{}", number);
  }
  take();
  return parameters.emplace_back(finished({Node::kParameter, std::move(label)}, start));
}

Node Parser::bracketed() {
  const char* const start = peek().source.data();
  if (at_query(1)) return finished({.kind = Node::kSubquery, .query = subquery()}, start);
  const Nested nested(*this);
  expect("(");
  std::vector<Node> values = expressions();
  expect(")");
  return values.size() == 1 ? std::move(values.front())
                            : finished({Node::kRow, {}, std::move(values)}, start);
}

Node Parser::case_expression() {
  const Nested nested(*this);
  expect("case");
  Node node{peek().is("when") ? Node::kCase : Node::kCaseOf};
  if (node.kind == Node::kCaseOf) node.arguments.push_back(expression());
  do {
    expect("when");
    node.arguments.push_back(expression());
    expect("then");
    node.arguments.push_back(expression());
  } while (peek().is("when"));
  node.arguments.push_back(accept("else") ? expression() : Node());
  if (!accept("end")) fail("there is a CASE with no END");
  return node;
}

Node Parser::cast() {
  const Nested nested(*this);
  std::string word = take().text;
  expect("(");
  Node node = node_of(Node::kCast, std::move(word), expression());
  expect("as");
  node.names = type_name();
  expect(")");
  return node;
}

Node Parser::interval() {
  expect("interval");
  Node node = node_of(Node::kCall, "interval", primary());
  if (peek().is_any({"year", "years", "quarter", "quarters", "month", "months", "week", "weeks",
                     "day", "days", "hour", "hours", "minute", "minutes", "second", "seconds"}))
    node.arguments.push_back({Node::kString, take().text});
  return node;
}

std::vector<std::string> Parser::type_name() {
  if (!at_name()) fail("expected a type");
  std::vector<std::string> type{lower_case(name())};
  if (peek().is_any({"precision", "varying", "integer"})) type.front() += " " + take().text;
  if (accept("(")) {
    do {
      if (peek().kind != Token::kNumber) fail("expected a number");
      type.push_back(take().text);
    } while (accept(","));
    expect(")");
  }
  if (!accept_all({"with", "time", "zone"})) accept_all({"without", "time", "zone"});
  return type;
}

Node Parser::name_or_call() {
  if (peek(1).is("(")) return call();
  Node node{Node::kName};
  node.text = peek().kind == Token::kWord ? peek().text : "";  // For true, current_date and such.
  node.names.push_back(name());
  while (accept(".")) {
    if (accept("*")) return {.kind = Node::kStar, .names = {node.names.back()}};
    node.names.push_back(peek().kind == Token::kWord ? std::string(take().source) : name());
  }
  return node;
}

Node Parser::call() {
  const Nested nested(*this);
  Node node{Node::kCall, lower_case(name())};
  auto clauses = std::make_shared<syntax::CallClauses>();
  const std::size_t tallest_before = std::exchange(tallest_, 0);
  expect("(");
  clauses->is_distinct = accept("distinct");
  if (!clauses->is_distinct) accept("all");
  if (!accept("*") && !peek().is(")") && !keyword_arguments(node)) node.arguments = expressions();
  if (accept_all({"order", "by"})) clauses->order = orderings();
  expect(")");
  if (accept_all({"within", "group", "(", "order", "by"})) {
    clauses->order = orderings();
    expect(")");
  }
  if (accept_all({"filter", "("})) {
    expect("where");
    clauses->filter = expression();
    expect(")");
  }
  if (peek().is("over") && (peek(1).is("(") || at_name(1))) {
    take();
    clauses->window = peek().is("(") ? window() : syntax::Window{.base = lower_case(name())};
  }
  node.clauses = std::move(clauses);
  node.height = tallest_ + 1;
  tallest_ = std::max(tallest_, tallest_before);
  return node;
}

// The standard's calls with words between their arguments. Returns false for any other call.
bool Parser::keyword_arguments(Node& call) {
  std::vector<Node>& arguments = call.arguments;
  if (call.text == "extract" && peek(1).is("from")) {
    call.text = "date_part";
    arguments.push_back({Node::kString, name()});
    expect("from");
    arguments.push_back(expression());
  } else if (call.text == "position") {
    call.text = "instr";
    arguments.push_back(expression(kEquality));
    if (!accept(",")) expect("in");
    arguments.insert(arguments.begin(), expression());
  } else if (call.text == "substring" || call.text == "substr") {
    arguments = expressions();
    if (accept("from")) arguments.push_back(expression());
    if (peek().is("for") && arguments.size() == 1) arguments.push_back({Node::kNumber, "1"});
    if (accept("for")) arguments.push_back(expression());
  } else if (call.text == "trim") {
    if (peek().is_any({"leading", "trailing", "both"}) && !peek(1).is_any({")", ","})) {
      const Token& side = take();
      call.text = side.is("leading") ? "ltrim" : side.is("trailing") ? "rtrim" : "trim";
    }
    if (!peek().is("from")) arguments = expressions();
    if (accept("from")) arguments.insert(arguments.begin(), expression());
  } else {
    return false;
  }
  return true;
}

syntax::Window Parser::window() {
  syntax::Window window;
  expect("(");
  if (at_name() && !peek().is_any({"partition", "rows", "range", "groups"}))
    window.base = lower_case(name());
  if (accept_all({"partition", "by"})) window.partition = expressions();
  if (accept_all({"order", "by"})) window.order = orderings();
  if (peek().is_any({"rows", "range", "groups"})) {
    window.frame_unit = take().text;
    const bool has_end = accept("between");
    window.start = frame_edge();
    if (has_end) {
      expect("and");
      window.end = frame_edge();
    }
  }
  expect(")");
  return window;
}

syntax::FrameEdge Parser::frame_edge() {
  if (accept_all({"current", "row"})) return {"current row"};
  syntax::FrameEdge edge{accept("unbounded") ? "unbounded " : ""};
  if (edge.words.empty()) edge.offset = expression(kAnd);
  if (!peek().is_any({"preceding", "following"})) fail("expected PRECEDING or FOLLOWING");
  edge.words += take().text;
  return edge;
}

std::vector<syntax::Ordering> Parser::orderings() {
  return separated_by_commas([&] {
    syntax::Ordering ordering{accept("all") ? Node{Node::kStar} : expression()};
    ordering.is_descending = !accept("asc") && accept("desc");
    if (accept_all({"nulls", "first"})) ordering.nulls_first = true;
    if (accept_all({"nulls", "last"})) ordering.nulls_first = false;
    return ordering;
  });
}

}  // namespace subsum::detail::sql
