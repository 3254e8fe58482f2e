#include "sql/syntax/tokens.h"

#include <fmt/format.h>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

constexpr std::size_t kMaxDepth = 64;

bool is_digit(char byte) { return byte >= '0' && byte <= '9'; }

bool is_word_byte(char byte) {
  return is_digit(byte) || ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'z') || byte == '_' ||
         byte == '$' || (byte & 0x80) != 0;
}

// Splits text as SQLite's tokenizer does.
class Lexer {
 public:
  explicit Lexer(std::string_view sql) : rest_(sql) {}

  bool at_token() {
    while (true) {
      rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\n\r\f"), rest_.size()));
      if (rest_.starts_with("\xef\xbb\xbf")) {
        rest_.remove_prefix(3);
      } else if (rest_.starts_with("--") || rest_.starts_with("/*")) {
        const std::string_view closer = rest_.front() == '-' ? "\n" : "*/";
        const std::size_t end = rest_.find(closer, 2);
        rest_.remove_prefix(end == std::string_view::npos ? rest_.size() : end + closer.size());
      } else {
        return !rest_.empty();
      }
    }
  }

  Token next() {
    const char first = rest_.front();
    const char second = rest_.size() > 1 ? rest_[1] : '\0';
    if (first == '\'') return quoted(Token::kString, 0, '\'');
    if ((first == 'x' || first == 'X') && second == '\'') return quoted(Token::kString, 1, '\'');
    if (first == '"' || first == '`' || first == '[')
      return quoted(Token::kQuotedName, 0, first == '[' ? ']' : first);
    if (is_digit(first) || (first == '.' && is_digit(second))) return number();
    if (first == '?' || first == ':' || first == '@' || first == '$' || first == '#')
      return take(Token::kParameter, word_end(1));
    if (is_word_byte(first)) return take(Token::kWord, word_end(0));
    for (const std::string_view symbol :
         {"->>", "->", "||", "<=", ">=", "<>", "!=", "==", "<<", ">>"}) {
      if (rest_.starts_with(symbol)) return take(Token::kSymbol, symbol.size());
    }
    return take(Token::kSymbol, 1);
  }

 private:
  [[nodiscard]] std::size_t word_end(std::size_t end) const {
    while (end < rest_.size() && is_word_byte(rest_[end])) ++end;
    return end;
  }

  Token take(Token::Kind kind, std::size_t size) {
    const std::string_view source = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return {kind, std::string(source), lower_case(source), source};
  }

  Token quoted(Token::Kind kind, std::size_t open, char closer) {
    std::string value;
    for (std::size_t at = open + 1; at < rest_.size(); ++at) {
      if (rest_[at] == closer &&
          (closer == ']' || at + 1 == rest_.size() || rest_[++at] != closer)) {
        Token token = take(kind, rest_[at] == closer ? at + 1 : at);
        token.value = kind == Token::kString ? value : lower_case(value);
        return token;
      }
      value += rest_[at];
    }
    throw UsageError(fmt::format("the SQL has a quote that is not closed: {}", excerpt(rest_)));
  }

  Token number() {
    std::size_t end = word_end(0);
    if (end < rest_.size() && rest_[end] == '.') end = word_end(end + 1);
    const bool hexadecimal = end > 1 && (rest_[1] | 0x20) == 'x';
    if (!hexadecimal && end + 1 < rest_.size() && (rest_[end - 1] | 0x20) == 'e' &&
        (rest_[end] == '+' || rest_[end] == '-')) {
      end = word_end(end + 1);
    }
    Token token = take(Token::kNumber, end);
    // SQLite would round an integer beyond 64 bits. As text it compares with every digit.
    if (end >= 19 && std::ranges::all_of(token.text, is_digit) && token.text.front() != '0' &&
        !canonical_integer(token.text)) {
      token.text = fmt::format("'{}'", token.text);
    }
    return token;
  }

  std::string_view rest_;
};

// SQLite takes a string for a name in some places, but only the bins have a name worth using.
bool is_reserved(const Token& token) {
  const std::string name = lower_case(token.value);
  return token.kind == Token::kString ? name == kBinsTable || name == kBinColumn
                                      : name.starts_with(kReservedPrefix);
}

void close_bracket(std::vector<Token>& open, Token::Kind kind, const Token& closer) {
  if (open.size() == 1 || open.back().kind != kind) {
    throw UsageError(open.back().kind == Token::kCase ? "the SQL has a CASE with no END"
                                                      : "the SQL has a ')' with no '('");
  }
  Token bracket = std::move(open.back());
  open.pop_back();
  bracket.source = {bracket.source.begin(), closer.source.end()};
  open.back().children.push_back(std::move(bracket));
}

}  // namespace

bool Token::is_any(std::initializer_list<std::string_view> words) const {
  return std::ranges::any_of(words, [&](std::string_view word) { return is(word); });
}

bool Token::is_operator_word() const {
  return kind == kWord &&
         is_any({"and", "or", "not", "is", "in", "like", "glob", "regexp", "between", "escape",
                 "collate", "when", "then", "else", "as", "distinct", "from", "select", "where"});
}

bool Token::is_subquery() const {
  return kind == kGroup && !children.empty() &&
         children.front().is_any({"select", "with", "values"});
}

Tokens tokenize(std::string_view sql) {
  if (sql.find('\0') != std::string_view::npos) throw UsageError("the SQL holds a NUL character");
  std::vector<Token> open(1, {Token::kGroup});  // The brackets around the next token.
  for (Lexer lexer(sql); lexer.at_token();) {
    Token token = lexer.next();
    const Tokens& before = open.back().children;
    if (is_reserved(token)) {
      throw UsageError(fmt::format("names that start with {} are reserved", kReservedPrefix));
    }
    if (token.is("(") || token.is("case")) {
      if (open.size() > kMaxDepth)
        throw UsageError(fmt::format("the SQL nests more than {} deep", kMaxDepth));
      open.push_back({token.is("(") ? Token::kGroup : Token::kCase, {}, {}, token.source});
    } else if (token.is(")")) {
      close_bracket(open, Token::kGroup, token);
    } else if (token.is("end") && open.back().kind == Token::kCase && !before.empty() &&
               before.back().ends_value()) {
      close_bracket(open, Token::kCase, token);
    } else {
      open.back().children.push_back(std::move(token));
    }
  }
  if (open.size() > 1) {
    throw UsageError(
        open.back().kind == Token::kCase
            ? "the SQL has a CASE with no END; a column of that name needs double quotes"
            : "the SQL has a '(' with no ')'");
  }
  return std::move(open.front().children);
}

std::string render(TokenSpan tokens, std::span<const std::string> variables) {
  std::string sql;
  for (const Token& token : tokens) {
    if (!sql.empty()) sql += ' ';
    if (token.kind == Token::kGroup) {
      sql += "(" + render(token.children, variables) + ")";
    } else if (token.kind == Token::kCase) {
      sql += "CASE " + render(token.children, variables) + " END";
    } else {
      sql += token.kind == Token::kVariable ? variables[token.variable] : token.text;
    }
  }
  return sql;
}

std::string_view source_of(TokenSpan tokens) {
  if (tokens.empty()) return {};
  return {tokens.front().source.begin(), tokens.back().source.end()};
}

std::vector<TokenSpan> split(TokenSpan tokens, std::string_view separator) {
  std::vector<TokenSpan> parts;
  std::size_t begin = 0;
  for (std::size_t at = 0; !tokens.empty() && at <= tokens.size(); ++at) {
    if (at < tokens.size() && !tokens[at].is(separator)) continue;
    parts.push_back(tokens.subspan(begin, at - begin));
    begin = at + 1;
  }
  return parts;
}

bool has_variable(TokenSpan tokens) {
  return any_token(tokens, [](const Token& token) { return token.kind == Token::kVariable; });
}

bool mentions(TokenSpan tokens, std::string_view name) {
  const std::string wanted = lower_case(name);
  return any_token(tokens, [&](const Token& token) {
    return token.kind == Token::kString
               ? lower_case(token.value) == wanted
               : (token.kind == Token::kWord || token.kind == Token::kQuotedName) &&
                     token.value == wanted;
  });
}

std::size_t reference_length(TokenSpan tokens) {
  if (tokens.empty() || !tokens[0].is_name()) return 0;
  if (tokens.size() > 2 && tokens[1].is(".")) return tokens[2].is_name() ? 3 : 0;
  return tokens.size() > 1 && tokens[1].kind == Token::kGroup ? 0 : 1;
}

std::string spelled_name(const Token& token) {
  if (token.kind == Token::kWord) return token.text;
  std::string name;
  for (std::size_t at = 1; at + 1 < token.text.size(); ++at) {
    name += token.text[at];
    if (token.text[at] == token.text.back()) ++at;
  }
  return name;
}

std::vector<std::string> names_read(std::string_view expression) {
  std::vector<std::string> names;
  const auto collect = [&](const auto& self, TokenSpan tokens) -> void {
    for (std::size_t at = 0; at < tokens.size(); ++at) {
      const Token& token = tokens[at];
      if (!token.is_subquery()) self(self, token.children);
      const bool is_type = at > 0 && tokens[at - 1].is_any({"as", "collate"});
      if (reference_length(tokens.subspan(at)) == 1 && !is_type &&
          !token.is_any({"null", "true", "false", "isnull", "notnull"}))
        names.push_back(spelled_name(token));
    }
  };
  collect(collect, tokenize(expression));
  return names;
}

std::string quote_name(std::string_view name) {
  std::string quoted = "\"";
  for (const char byte : name) quoted.append(byte == '"' ? 2 : 1, byte);
  return quoted + '"';
}

}  // namespace subsum::detail
