#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sql/syntax/lexer.h"
#include "sql/syntax/tree.h"

namespace subsum::detail::sql {

/// A recursive-descent parser. parser.cpp has its steps over tokens, and the grammar is in
/// expression_grammar.cpp and query_grammar.cpp.
class Parser {
 public:
  using Node = syntax::Node;

  explicit Parser(std::string_view sql) : sql_(sql), tokens_(tokenize(sql)) {}

  syntax::Statement statement();
  syntax::Item item(bool allows_alias);

  [[nodiscard]] const Token& peek(std::size_t ahead = 0) const;
  [[nodiscard]] bool at_query(std::size_t ahead = 0) const;
  bool accept(std::string_view word);

  /// Throws a syntax error at the next token.
  [[noreturn]] void fail(std::string_view problem) const;

  std::vector<Node> parameters;

 private:
  // Counts one more level of nesting while it lives.
  class Nested {
   public:
    explicit Nested(Parser& parser);
    Nested(const Nested&) = delete;
    Nested& operator=(const Nested&) = delete;
    ~Nested() { --parser_.nesting_; }

   private:
    Parser& parser_;
  };

  const Token& take();
  bool accept_all(std::initializer_list<std::string_view> words);
  void expect(std::string_view word);
  [[nodiscard]] bool at_name(std::size_t ahead = 0) const;
  std::string name();
  std::vector<std::string> names_in_brackets();
  [[nodiscard]] std::string_view source_from(const char* start) const;

  // Gives the node its height, and its source from `start` to the last token taken.
  Node finished(Node node, const char* start);

  template <typename Parse>
  auto separated_by_commas(Parse parse) {
    std::vector<decltype(parse())> all;
    do {
      all.push_back(parse());
    } while (accept(","));
    return all;
  }

  Node expression(int weakest = 0);
  std::vector<Node> expressions();
  Node operand();
  bool extend(Node& left, int weakest, const char* start);
  bool extend_with_predicate(Node& left, const char* start);
  Node is_test(Node left, const char* start);
  Node membership(Node left, const char* start);
  Node quantified(Node left, const char* start);
  Node primary();
  Node parameter();
  Node bracketed();
  Node case_expression();
  Node cast();
  Node interval();
  std::vector<std::string> type_name();
  Node name_or_call();
  Node call();
  bool keyword_arguments(Node& call);
  syntax::Window window();
  syntax::FrameEdge frame_edge();
  std::vector<syntax::Ordering> orderings();

  std::shared_ptr<const syntax::Statement> subquery();
  std::vector<syntax::CommonTable> common_tables();
  syntax::Statement::Part part(std::string operation);
  syntax::Select select();
  std::optional<std::string> alias();
  syntax::From joins();
  std::optional<syntax::From> join_operator();
  syntax::From table();
  void group_by(syntax::Select& select);
  std::vector<std::vector<std::size_t>> grouping_element(syntax::Select& select);
  std::vector<std::size_t> grouping_terms(syntax::Select& select);
  void limit(syntax::Statement& statement);

  std::string_view sql_;
  std::vector<Token> tokens_;
  std::size_t next_ = 0;
  std::size_t nesting_ = 0;
  std::int64_t highest_parameter_ = 0;
  std::size_t tallest_ = 0;  // The greatest height so far in the call or subquery being read.
};

}  // namespace subsum::detail::sql
