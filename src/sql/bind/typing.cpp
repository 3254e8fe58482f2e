#include "sql/bind/typing.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "sql/bind/coercions.h"

namespace subsum::detail {
namespace {

std::string collation_name(Equality equality) {
  return fmt::format("subsum__order{}", static_cast<int>(equality));
}

bool has_two_spellings(std::vector<std::string_view> numbers) {
  std::ranges::sort(numbers, [](auto left, auto right) {
    return compare_spellings(left, right, Equality::kBySpelling) < 0;
  });
  return std::ranges::adjacent_find(numbers, [](auto left, auto right) {
           return left != right && compare_spellings(left, right, Equality::kKeepsZeros) == 0;
         }) != numbers.end();
}

// True if some values are times, and comparing them as instants would make no two values equal.
bool are_times(std::span<const std::optional<std::string_view>> values) {
  std::map<std::string, std::string_view> spellings;
  for (const auto& value : values) {
    const auto instant = value ? instant_in(*value) : std::nullopt;
    if (instant && spellings.try_emplace(*instant, *value).first->second != *value) return false;
  }
  return !spellings.empty();
}

class Comparisons {
 public:
  explicit Comparisons(std::span<TypedColumn* const> columns) : columns_(columns) {}

  void adjust(Tokens& tokens) {
    for (std::size_t at = 0; at < tokens.size(); ++at) {
      adjust(tokens[at].children);
      if (tokens[at].is("natural")) {
        for (const TypedColumn* column : columns_)
          equate(lower_case(column->name), lower_case(column->name));
      }
      if (at == 0 || at + 1 == tokens.size()) continue;
      if (tokens[at].is("using")) {
        for (const Token& name : tokens[at + 1].children) equate(name.value, name.value);
      }
      if (!tokens[at].is_equality() && !tokens[at].is_order()) continue;
      const std::span<Token> all(tokens);
      const auto left = operand_before(all.first(at));
      const auto right = operand_after(all.subspan(at + 1));
      for (const auto& [column, other] : {std::pair(left, right), std::pair(right, left)}) {
        if (column.empty() || other.empty() || reference_length(column) != column.size()) continue;
        adjust_years(column.back().value, other.back());
        if (tokens[at].is_equality()) {
          adjust_equality(column.back().value, other);
        } else {
          adjust_order(column, other.back());
        }
      }
    }
  }

 private:
  // An operand is one token or a qualified name; none if it is only part of a larger expression.
  static bool binds_tighter(const Token& token) {
    return token.is_any({"+", "-", "*", "/", "%", "||", "&", "|", "<<", ">>", "collate"});
  }

  static std::span<Token> operand_before(std::span<Token> tokens) {
    if (tokens.size() > 1 && tokens.back().is("not")) tokens = tokens.first(tokens.size() - 1);
    const std::size_t size = tokens.size() > 2 && tokens[tokens.size() - 2].is(".") ? 3 : 1;
    const bool is_part = tokens.size() > size && binds_tighter(tokens[tokens.size() - size - 1]);
    return is_part && tokens.back().kind != Token::kNumber ? std::span<Token>() : tokens.last(size);
  }

  static std::span<Token> operand_after(std::span<Token> tokens) {
    if (tokens.size() > 1 && tokens.front().is_any({"not", "-", "+"})) tokens = tokens.subspan(1);
    if (tokens[0].kind == Token::kNumber) return tokens.first(1);
    const std::size_t size = tokens[0].is_name() ? reference_length(tokens) : 1;
    return tokens.size() > size && binds_tighter(tokens[size]) ? std::span<Token>()
                                                               : tokens.first(size);
  }

  [[nodiscard]] std::vector<TypedColumn*> named(const std::string& name) const {
    std::vector<TypedColumn*> found;
    std::ranges::copy_if(columns_, std::back_inserter(found), [&](const TypedColumn* column) {
      return lower_case(column->name) == name;
    });
    return found;
  }

  void equate(const std::string& name, const std::string& other) {
    if (std::ranges::none_of(named(other), &TypedColumn::has_codes)) return;
    for (TypedColumn* column : named(name)) column->is_text = true;
  }

  // Years are numbers, unless they meet a date.
  void adjust_years(const std::string& name, const Token& other) {
    if (other.kind != Token::kString || other.value.size() == 4 || !instant_in(other.value)) return;
    for (TypedColumn* column : named(name)) {
      if (!column->is_text && are_times(column->values)) column->is_text = column->is_time = true;
    }
  }

  void adjust_equality(const std::string& name, TokenSpan other) {
    const TokenSpan values =
        other.front().kind == Token::kGroup ? TokenSpan(other.front().children) : other;
    for (const Token& value : values) {
      if (value.is_name()) equate(name, value.value);
      if (value.kind != Token::kString) continue;
      const NumberStyle style = number_style_of(value.value);
      if (style == NumberStyle::kInteger || style == NumberStyle::kReal) continue;
      // SQLite would also read '1e2' and ' 7' as numbers.
      if (value.value.find_first_not_of("0123456789+-.eE \t") != std::string::npos) continue;
      for (TypedColumn* column : named(name)) {
        column->is_text = true;
        column->equality = Equality::kBySpelling;
      }
    }
  }

  void adjust_order(std::span<Token> column, const Token& other) {
    const auto columns = named(column.back().value);
    if (column.back().text.ends_with(')')) return;  // Already adjusted, by a comparison before it.
    if (std::ranges::any_of(columns, &TypedColumn::is_time)) return;
    if (other.kind == Token::kNumber && std::ranges::any_of(columns, &TypedColumn::is_text)) {
      column.front().text.insert(0, "(CAST(subsum__number(");
      column.back().text +=
          fmt::format(") AS TEXT) COLLATE {})", collation_name(Equality::kByValue));
    } else if (other.kind == Token::kString &&
               std::ranges::any_of(columns, &TypedColumn::has_words)) {
      column.front().text.insert(0, "(");
      column.back().text += " COLLATE BINARY)";
    }
  }

  std::span<TypedColumn* const> columns_;
};

}  // namespace

TypedColumn::TypedColumn(std::string column_name,
                         std::vector<std::optional<std::string_view>> column_values)
    : name(std::move(column_name)), values(std::move(column_values)) {
  std::vector<std::string_view> numbers;
  bool has_fractions = false;
  for (const auto& value : values) {
    if (!value) continue;
    const NumberStyle style = number_style_of(*value);
    is_text |= style > NumberStyle::kReal;
    has_words |= style == NumberStyle::kText;
    has_booleans |= boolean_in(*value).has_value();
    has_codes |= style == NumberStyle::kCode;
    has_fractions |= style == NumberStyle::kReal || style == NumberStyle::kDigits;
    if (style != NumberStyle::kText) numbers.push_back(*value);
  }
  is_time = numbers.empty() && are_times(values);
  // Versions 1.1 and 1.10 must stay apart, while a price of 2.50 should equal 2.5.
  if (is_text && (has_fractions || has_codes) && has_two_spellings(std::move(numbers)))
    equality = Equality::kBySpelling;
}

std::string TypedColumn::definition() const {
  if (is_time) return quote_name(name) + " TEXT COLLATE subsum__time";
  if (is_text) return fmt::format("{} TEXT COLLATE {}", quote_name(name), collation_name(equality));
  const bool all_reals = std::ranges::none_of(
      values, [](const auto& value) { return value && canonical_integer(*value); });
  return fmt::format("{} {}", quote_name(name), all_reals ? "REAL" : "NUMERIC");
}

Cell TypedColumn::cell(std::size_t row) const {
  const auto& value = values[row];
  if (!value) return {};
  return is_text ? Cell(std::string(*value)) : number_from(*value);
}

void define_typing(Database& database) {
  for (const Equality equality :
       {Equality::kByValue, Equality::kKeepsZeros, Equality::kBySpelling}) {
    database.define_collation(collation_name(equality),
                              [equality](std::string_view left, std::string_view right) {
                                return compare_spellings(left, right, equality);
                              });
  }
  database.define_collation("subsum__time", compare_instants);
  define_coercions(database);
  database.define("subsum__number", [](Database::Row arguments) {
    const auto* text = std::get_if<std::string>(&arguments.front());
    return text != nullptr && number_style_of(*text) == NumberStyle::kText ? Cell()
                                                                           : arguments.front();
  });
}

void adjust_comparisons(Tokens& tokens, std::span<TypedColumn* const> columns) {
  std::vector<std::string> booleans;
  for (const TypedColumn* column : columns) {
    if (column->has_booleans) booleans.push_back(lower_case(column->name));
  }
  coerce_text(tokens, booleans);
  Comparisons(columns).adjust(tokens);
}

}  // namespace subsum::detail
