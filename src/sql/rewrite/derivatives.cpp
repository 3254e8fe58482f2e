#include "sql/rewrite/derivatives.h"

#include <fmt/format.h>

#include <array>
#include <vector>

namespace subsum::detail {
namespace {

struct WrongShape {};

bool is_call(TokenSpan tokens, std::string_view name) {
  return tokens.size() == 2 && tokens[0].is(name) && tokens[1].kind == Token::kGroup;
}

// What is cast in CAST(x AS type), if the type is one of `types`.
std::optional<TokenSpan> cast_operand(TokenSpan tokens,
                                      std::initializer_list<std::string_view> types) {
  if (!is_call(tokens, "cast")) return std::nullopt;
  const auto parts = split(tokens[1].children, "as");
  if (parts.size() != 2 || parts[1].empty() || !parts[1].front().is_any(types)) return std::nullopt;
  return parts[0];
}

std::optional<TokenSpan> rounded_operand(TokenSpan tokens) {
  if (is_call(tokens, "round") && !tokens[1].children.empty())
    return split(tokens[1].children, ",").front();
  return cast_operand(tokens, {"integer", "int", "bigint"});
}

class Differentiator {
 public:
  Differentiator(std::size_t variable, std::span<const std::string> values, Shape shape)
      : variable_(variable), values_(values), shape_(shape) {}

  std::string of_sum(TokenSpan tokens) {
    if (!has_variable(tokens)) return "0.0";
    std::string derivative = "0.0";
    std::vector<Factor> term;
    std::string_view sign = "+";
    for (bool divides = false;;) {
      const std::size_t size = operand_length(tokens);
      term.push_back({tokens.first(size), divides});
      tokens = tokens.subspan(size);
      if (tokens.empty() || tokens.front().is_any({"+", "-"})) {
        derivative += fmt::format(" {} ({})", sign, of_product(term));
        if (tokens.empty()) return "(" + derivative + ")";
        sign = tokens.front().value;
        term.clear();
      } else if (!tokens.front().is_any({"*", "/"})) {
        throw WrongShape();
      }
      divides = tokens.front().is("/");
      tokens = tokens.subspan(1);
    }
  }

 private:
  struct Factor {
    TokenSpan tokens;
    bool divides;
  };

  static std::size_t operand_length(TokenSpan tokens) {
    if (tokens.empty()) throw WrongShape();
    if (tokens.front().is_any({"+", "-"})) return 1 + operand_length(tokens.subspan(1));
    if (!tokens.front().ends_value()) throw WrongShape();
    if (!tokens.front().is_name()) return 1;
    const std::size_t reference = reference_length(tokens);
    return reference > 0 ? reference : 2;
  }

  [[nodiscard]] std::string value(TokenSpan tokens) const {
    return "(" + render(tokens, values_) + ")";
  }

  void require_smooth_if(bool condition) const {
    if (condition && shape_ == Shape::kLinear) throw WrongShape();
  }

  // Keeps the factors in their order, so that integer division among constants stays what it was.
  std::string of_product(const std::vector<Factor>& factors) {
    std::string derivative = "0.0";
    bool varied = false;
    for (const Factor& varying : factors) {
      if (!has_variable(varying.tokens)) continue;
      require_smooth_if(varied || varying.divides);
      varied = true;
      derivative += " + 1";
      for (const Factor& factor : factors) {
        const std::string text = value(factor.tokens);
        if (&factor != &varying) {
          derivative += fmt::format(" {} {}", factor.divides ? '/' : '*', text);
        } else if (factor.divides) {
          derivative += fmt::format(" * (-{0}) / {1} / {1}", of_operand(factor.tokens), text);
        } else {
          derivative += " * " + of_operand(factor.tokens);
        }
      }
    }
    return derivative;
  }

  std::string of_operand(TokenSpan tokens) {
    const Token& first = tokens.front();
    if (first.is_any({"+", "-"}))
      return fmt::format("({}{})", first.value, of_operand(tokens.subspan(1)));
    if (first.kind == Token::kVariable) return first.variable == variable_ ? "1.0" : "0.0";
    if (first.kind == Token::kGroup) return of_sum(first.children);
    if (first.kind == Token::kCase) return of_case(first.children);
    if (const auto operand =
            cast_operand(tokens, {"real", "double", "float", "numeric", "decimal"}))
      return of_sum(*operand);
    return of_call(first, split(tokens.back().children, ","));
  }

  std::string of_case(TokenSpan tokens) {
    std::string derivative = "CASE";
    bool is_result = false;
    for (std::size_t begin = 0, at = 0; at <= tokens.size(); ++at) {
      if (at < tokens.size() && !tokens[at].is_any({"when", "then", "else"})) continue;
      const TokenSpan part = tokens.subspan(begin, at - begin);
      require_smooth_if(!is_result && has_variable(part));
      derivative += " " + (is_result ? of_sum(part) : render(part, values_));
      derivative += " " + (at < tokens.size() ? tokens[at].text : "END");
      is_result = at < tokens.size() && !tokens[at].is("when");
      begin = at + 1;
    }
    return derivative;
  }

  std::string of_call(const Token& name, const std::vector<TokenSpan>& arguments) {
    if (name.is("iif") && arguments.size() == 3) {
      require_smooth_if(has_variable(arguments[0]));
      return fmt::format("iif({}, {}, {})", value(arguments[0]), of_sum(arguments[1]),
                         of_sum(arguments[2]));
    }
    if (name.is_any({"coalesce", "ifnull"})) {
      std::string derivative = "CASE";
      for (const TokenSpan argument : arguments) {
        derivative +=
            fmt::format(" WHEN {} IS NOT NULL THEN {}", value(argument), of_sum(argument));
      }
      return derivative + " END";
    }
    require_smooth_if(true);
    if (name.is("nullif") && arguments.size() == 2) return of_sum(arguments[0]);
    constexpr std::array<std::pair<std::string_view, std::string_view>, 7> kRules{{
        {"abs", "iif({} < 0, -1, 1)"},
        {"sqrt", "0.5 / sqrt({})"},
        {"exp", "exp({})"},
        {"ln", "1.0 / {}"},
        {"log", "1.0 / ln(10) / {}"},
        {"log10", "1.0 / ln(10) / {}"},
        {"log2", "1.0 / ln(2) / {}"},
    }};
    for (const auto& [function, rule] : kRules) {
      if (!name.is(function) || arguments.size() != 1) continue;
      return fmt::format("({} * {})", fmt::format(fmt::runtime(rule), value(arguments[0])),
                         of_sum(arguments[0]));
    }
    throw WrongShape();
  }

  std::size_t variable_;
  std::span<const std::string> values_;
  Shape shape_;
};

}  // namespace

std::optional<std::string> derivative_of(TokenSpan expression, std::size_t variable,
                                         std::span<const std::string> values, Shape shape) {
  try {
    return Differentiator(variable, values, shape).of_sum(expression);
  } catch (const WrongShape&) {
    return std::nullopt;
  }
}

Tokens without_rounding(TokenSpan expression) {
  Tokens result;
  for (std::size_t at = 0; at < expression.size(); ++at) {
    const TokenSpan call = expression.subspan(at, std::min<std::size_t>(2, expression.size() - at));
    const auto operand = has_variable(call) ? rounded_operand(call) : std::nullopt;
    if (operand) ++at;
    result.push_back(expression[at]);
    result.back().children = without_rounding(operand.value_or(expression[at].children));
  }
  return result;
}

std::optional<std::string> rounding_digits(TokenSpan expression,
                                           std::span<const std::string> values) {
  if (!rounded_operand(expression)) return std::nullopt;
  const auto arguments = split(expression[1].children, ",");
  return arguments.size() == 2 ? render(arguments[1], values) : "0";
}

bool keeps_sign(TokenSpan expression) {
  return !any_token(expression, [](const Token& token) {
    return token.kind != Token::kVariable && token.kind != Token::kNumber &&
           token.kind != Token::kGroup &&
           !token.is_any({"+", "*", "/", ",", "nullif", "coalesce", "sqrt", "cast", "as", "real",
                          "double", "float"});
  });
}

}  // namespace subsum::detail
