#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace subsum::detail {

/// Starts the name of everything that subsum adds to the database. Queries may not contain it.
constexpr std::string_view kReservedPrefix = "subsum__";
constexpr std::string_view kBinsTable = "subsum__bins";
constexpr std::string_view kBinColumn = "subsum__bin";

/// A word of SQL, or a bracketed run of them. SQLite parses and runs every query; tokens only
/// let us find the clauses and aggregate calls that have to be rewritten first.
struct Token {
  enum Kind : std::uint8_t {
    kWord,  ///< A keyword or a bare name.
    kQuotedName,
    kString,
    kNumber,
    kParameter,
    kSymbol,
    kGroup,     ///< `children` in parentheses.
    kCase,      ///< `children` between CASE and END.
    kVariable,  ///< Stands for something that is filled in when the tokens are rendered.
  };

  Kind kind = kSymbol;
  std::string text = {};         ///< As it will be rendered.
  std::string value = {};        ///< Without quotes; for a name, also in lower case.
  std::string_view source = {};  ///< Where it came from in the query.
  std::vector<Token> children = {};
  std::size_t variable = 0;

  /// True for this lower-case keyword or this symbol.
  [[nodiscard]] bool is(std::string_view word) const {
    return (kind == kWord || kind == kSymbol) && value == word;
  }
  [[nodiscard]] bool is_any(std::initializer_list<std::string_view> words) const;

  [[nodiscard]] bool is_equality() const { return is_any({"=", "==", "!=", "<>", "is", "in"}); }
  [[nodiscard]] bool is_order() const { return is_any({"<", "<=", ">", ">=", "between"}); }

  /// One of the aggregates that a sketch can answer.
  [[nodiscard]] bool is_aggregate() const { return is_any({"sum", "total", "count", "avg"}); }

  /// True for keywords such as AND and WHEN, which join values and are never one.
  [[nodiscard]] bool is_operator_word() const;
  [[nodiscard]] bool is_name() const {
    return kind == kQuotedName || (kind == kWord && !is_operator_word());
  }
  [[nodiscard]] bool ends_value() const { return kind != kSymbol && !is_operator_word(); }
  [[nodiscard]] bool is_subquery() const;
};

using Tokens = std::vector<Token>;
using TokenSpan = std::span<const Token>;

/// The tokens borrow from `sql`. Throws UsageError if a quote or a bracket is unbalanced.
Tokens tokenize(std::string_view sql);

/// SQL text, with `variables[i]` in place of variable i.
std::string render(TokenSpan tokens, std::span<const std::string> variables = {});

/// The query's own spelling of some adjacent tokens.
std::string_view source_of(TokenSpan tokens);

/// The parts between top-level `separator`s. No tokens give no parts.
std::vector<TokenSpan> split(TokenSpan tokens, std::string_view separator);

/// True if `test` holds for any token at any depth.
template <typename Test>
bool any_token(TokenSpan tokens, const Test& test) {
  return std::ranges::any_of(
      tokens, [&](const Token& token) { return test(token) || any_token(token.children, test); });
}

bool has_variable(TokenSpan tokens);

/// True if any token could be the name `name`. SQLite takes a string for a name in some places.
bool mentions(TokenSpan tokens, std::string_view name);

/// The number of tokens in the column reference at the front: 1 for `name`, 3 for `table.name`,
/// and 0 if there is none.
std::size_t reference_length(TokenSpan tokens);

/// A name without its quotes, in its own letter case.
std::string spelled_name(const Token& token);

/// The columns that an expression reads, outside any subquery.
std::vector<std::string> names_read(std::string_view expression);

std::string quote_name(std::string_view name);

}  // namespace subsum::detail
