#include "sql/bind/coercions.h"

#include <functional>

#include "base/text/numbers.h"
#include "sql/bind/number_text.h"

namespace subsum::detail {
namespace {

const Token kNothing;

const Token& token_at(TokenSpan tokens, std::size_t at) {
  return at < tokens.size() ? tokens[at] : kNothing;  // Also just before the first.
}

bool is_number(const Token& token) {
  if (token.kind == Token::kGroup) {
    return !token.children.empty() && std::ranges::all_of(token.children, [](const Token& item) {
      return is_number(item) || item.is_any({",", "-"});
    });
  }
  return token.kind == Token::kNumber || token.is_any({"true", "false"});
}

// What surrounds the operand from `begin` to `end`.
struct Surroundings {
  Surroundings(TokenSpan tokens, std::size_t begin, std::size_t end)
      : before(token_at(tokens, begin - 1)), after(token_at(tokens, end)) {
    const std::size_t operation = end + (after.is("not") ? 1 : 0);
    std::size_t other = operation + 1;
    while (token_at(tokens, other).is_any({"not", "-"})) ++other;
    note(token_at(tokens, operation), token_at(tokens, other));
    if (!is_compared) note(before, token_at(tokens, begin - 2));
    if (begin == 0 && after.is("when")) is_against_number = is_number(token_at(tokens, end + 1));
  }

  void note(const Token& operation, const Token& other) {
    is_ordered = operation.is_order();
    is_compared = is_ordered || operation.is_equality() ||
                  operation.is_any({"like", "glob", "isnull", "notnull", "null"});
    is_against_number = is_compared && is_number(other);
  }

  [[nodiscard]] bool is_beside(std::initializer_list<std::string_view> words) const {
    return before.is_any(words) || after.is_any(words);
  }

  const Token& before;
  const Token& after;
  bool is_compared = false;
  bool is_ordered = false;
  bool is_against_number = false;
};

// `starts_as_number` says that an operand which is alone at the start of `tokens` is used as one.
bool is_used_as_number(TokenSpan tokens, std::size_t begin, std::size_t end,
                       bool starts_as_number) {
  const Surroundings around(tokens, begin, end);
  if (around.is_beside({"||", "collate"})) return false;
  if (around.is_beside({"+", "-", "*", "/", "%"}) || around.is_against_number) return true;
  return !around.is_compared &&
         (around.before.is_any({"where", "on", "having", "when", "not"}) ||
          around.is_beside({"and", "or"}) || (begin == 0 && starts_as_number));
}

void coerce_booleans(Tokens& tokens, const std::vector<std::string>& booleans,
                     bool starts_as_number) {
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    const Token& before = token_at(tokens, at - 1);
    if (Tokens& children = tokens[at].children; !children.empty()) {
      const bool casts = before.is("cast") && !children.back().is("text");
      const bool is_bracket =
          tokens[at].kind == Token::kGroup && !before.is_name() && !before.is("in");
      coerce_booleans(children, booleans,
                      casts || before.is_any({"sum", "total", "avg", "iif"}) ||
                          (is_bracket && is_used_as_number(tokens, at, at + 1, starts_as_number)));
    }
    const std::size_t end = at + reference_length(TokenSpan(tokens).subspan(at));
    if (end == at) continue;
    if (std::ranges::count(booleans, tokens[end - 1].value) > 0 &&
        is_used_as_number(tokens, at, end, starts_as_number)) {
      tokens[at].text.insert(0, "subsum__truth(");
      tokens[end - 1].text += ')';
    }
    at = end - 1;
  }
}

// The number of tokens in the expression at the front, if it may give text and has no aggregate.
std::size_t text_expression_length(TokenSpan tokens) {
  const bool is_call = token_at(tokens, 1).kind == Token::kGroup &&
                       tokens[0].is_any({"coalesce", "ifnull", "nullif", "iif", "substr",
                                         "substring", "replace", "trim", "ltrim", "rtrim", "lower",
                                         "upper", "strftime", "printf", "format"});
  const std::size_t size = is_call ? 2 : tokens[0].kind == Token::kCase ? 1 : 0;
  return any_token(tokens.first(size), std::mem_fn(&Token::is_aggregate)) ? 0 : size;
}

void coerce_results(Tokens& tokens) {
  for (Token& token : tokens) coerce_results(token.children);
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    const std::size_t end = at + text_expression_length(TokenSpan(tokens).subspan(at));
    if (end == at) continue;
    const Surroundings around(tokens, at, end);
    if (!around.is_against_number || around.is_beside({"||", "collate"})) continue;
    const std::string name =
        around.is_ordered ? "subsum__number_or_null" : "subsum__number_or_text";
    const TokenSpan operand = TokenSpan(tokens).subspan(at, end - at);
    const std::array call{
        Token{Token::kWord, name, name, source_of(operand)},
        Token{Token::kGroup, {}, {}, source_of(operand), {operand.begin(), operand.end()}}};
    const auto first = tokens.begin() + static_cast<std::ptrdiff_t>(at++);
    tokens.insert(tokens.erase(first, first + std::ssize(operand)), call.begin(), call.end());
  }
}

Cell number_or(const Cell& cell, const Cell& word) {
  const auto* text = std::get_if<std::string>(&cell);
  if (text == nullptr) return cell;
  return number_style_of(*text) == NumberStyle::kText ? word : number_from(*text);
}

}  // namespace

void define_coercions(Database& database) {
  database.define("subsum__truth", [](Database::Row arguments) {
    const auto* text = std::get_if<std::string>(&arguments.front());
    const auto truth = text != nullptr ? boolean_in(*text) : std::nullopt;
    return truth ? Cell(std::int64_t{*truth}) : number_or(arguments.front(), {});
  });
  database.define("subsum__number_or_null",
                  [](Database::Row arguments) { return number_or(arguments.front(), {}); });
  database.define("subsum__number_or_text", [](Database::Row arguments) {
    return number_or(arguments.front(), arguments.front());
  });
}

void coerce_text(Tokens& tokens, const std::vector<std::string>& booleans) {
  coerce_booleans(tokens, booleans, false);
  coerce_results(tokens);
}

}  // namespace subsum::detail
