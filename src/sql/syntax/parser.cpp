#include "sql/syntax/parser.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/utf8.h"
#include "sql/limits.h"
#include "sql/syntax/parse.h"

namespace subsum::detail::sql {

Parser::Nested::Nested(Parser& parser) : parser_(parser) {
  if (parser.nesting_ == kMostNesting)
    parser.fail(fmt::format("the SQL nests more than {} deep", kMostNesting));
  ++parser.nesting_;
}

const Token& Parser::peek(std::size_t ahead) const {
  return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
}

const Token& Parser::take() {
  const Token& token = peek();
  if (token.kind != Token::kEnd) ++next_;
  return token;
}

bool Parser::at_query(std::size_t ahead) const {
  return peek(ahead).is_any({"select", "values"}) || (peek(ahead).is("with") && at_name(ahead + 1));
}

bool Parser::accept(std::string_view word) { return accept_all({word}); }

bool Parser::accept_all(std::initializer_list<std::string_view> words) {
  for (std::size_t ahead = 0; const std::string_view word : words) {
    if (!peek(ahead++).is(word)) return false;
  }
  next_ += words.size();
  return true;
}

void Parser::expect(std::string_view word) {
  if (accept(word)) return;
  std::string shown(word);
  for (char& letter : shown) {
    if (letter >= 'a' && letter <= 'z') letter = static_cast<char>(letter - 'a' + 'A');
  }
  const auto count_of = [&](std::string_view symbol) {
    return std::ranges::count_if(tokens_, [&](const Token& token) { return token.is(symbol); });
  };
  fail(word == ")" && count_of("(") > count_of(")") ? "there is a '(' with no ')'"
                                                    : fmt::format("expected '{}'", shown));
}

void Parser::fail(std::string_view problem) const {
  throw_syntax_error(sql_, peek().source, problem);
}

// As few words as possible are reserved, since columns are often called date, left or end.
bool Parser::at_name(std::size_t ahead) const {
  const Token& token = peek(ahead);
  return token.kind == Token::kQuotedName ||
         (token.kind == Token::kWord &&
          !token.is_any({"all",     "and",    "as",     "between",   "case",  "collate", "distinct",
                         "else",    "escape", "except", "exists",    "from",  "group",   "having",
                         "in",      "is",     "isnull", "intersect", "join",  "limit",   "not",
                         "notnull", "null",   "on",     "or",        "order", "select",  "then",
                         "union",   "using",  "values", "when",      "where"}));
}

std::string Parser::name() {
  if (!at_name()) {
    fail(peek().kind == Token::kWord ? "expected a name; this word needs double quotes to be one"
                                     : "expected a name");
  }
  const Token& token = take();
  return token.kind == Token::kWord ? std::string(token.source) : token.text;
}

std::vector<std::string> Parser::names_in_brackets() {
  expect("(");
  auto names = separated_by_commas([&] { return name(); });
  expect(")");
  return names;
}

std::string_view Parser::source_from(const char* start) const {
  const std::string_view last = tokens_[next_ - 1].source;
  return {start, last.data() + last.size()};
}

syntax::Node Parser::finished(Node node, const char* start) {
  node.source = source_from(start);
  if (node.query) node.height = std::max(node.height, node.query->height + 1);
  for (const Node& argument : node.arguments)
    node.height = std::max(node.height, argument.height + 1);
  if (node.height > kMostHeight)
    fail(fmt::format("the SQL has more than {} operators in a row", kMostHeight));
  tallest_ = std::max(tallest_, node.height);
  return node;
}

Parsed<syntax::Statement> parse_statement(std::string_view sql) {
  Parser parser(sql);
  if (parser.peek().kind == Token::kEnd) throw UsageError("the SQL is empty");
  if (parser.peek().kind == Token::kWord && !parser.at_query()) {
    throw UsageError(fmt::format("only a SELECT can be run, and this SQL starts with {}",
                                 excerpt(parser.peek().source)));
  }
  syntax::Statement statement = parser.statement();
  bool has_ended = false;
  while (parser.accept(";")) has_ended = true;
  if (parser.peek().kind != Token::kEnd) {
    parser.fail(has_ended               ? "give one SQL statement at a time"
                : parser.peek().is(")") ? "there is a ')' with no '('"
                                        : "expected a comma, the next clause or the end");
  }
  return {std::move(statement), std::move(parser.parameters)};
}

Parsed<std::optional<syntax::Item>> parse_expression(std::string_view sql, bool allows_alias) {
  Parser parser(sql);
  if (parser.peek().kind == Token::kEnd) return {};
  syntax::Item item = parser.item(allows_alias);
  if (parser.peek().kind != Token::kEnd) {
    parser.fail(parser.peek().is(")") ? "there is a ')' with no '('"
                                      : "expected an operator or the end");
  }
  return {std::move(item), std::move(parser.parameters)};
}

}  // namespace subsum::detail::sql
