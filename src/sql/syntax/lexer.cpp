#include "sql/syntax/lexer.h"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/limits.h"

namespace subsum::detail::sql {
namespace {

bool is_word_byte(char byte) {
  return is_digit(byte) || ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'z') || byte == '_' ||
         byte == '$' || (byte & 0x80) != 0;
}

// Splits text as SQLite does, with a few more symbols from PostgreSQL.
class Lexer {
 public:
  explicit Lexer(std::string_view sql) : sql_(sql), rest_(sql) {}

  Token next() {
    skip_spaces_and_comments();
    if (rest_.empty()) return {Token::kEnd, {}, rest_};
    const char first = rest_.front();
    const char second = rest_.size() > 1 ? rest_[1] : '\0';
    if (first == '\'') return quoted(Token::kString, 0, '\'');
    if ((first | 0x20) == 'x' && second == '\'') return hexadecimal_string();
    if (first == '"' || first == '`') return quoted(Token::kQuotedName, 0, first);
    if (is_digit(first) || (first == '.' && is_digit(second))) return number();
    for (const std::string_view symbol : {"->>", "!~*", "->", "||", "<=", ">=", "<>",
                                          "!=", "==", "<<", ">>", "::", "!~", "~*", "//"}) {
      if (rest_.starts_with(symbol)) return take(Token::kSymbol, symbol.size());
    }
    if (first == '?' || first == ':' || first == '@' || first == '$')
      return take(Token::kParameter, word_end(1));
    return is_word_byte(first) ? take(Token::kWord, word_end(0)) : take(Token::kSymbol, 1);
  }

 private:
  void skip_spaces_and_comments() {
    while (true) {
      rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\n\r\f"), rest_.size()));
      if (rest_.starts_with("\xef\xbb\xbf")) {
        rest_.remove_prefix(3);
      } else if (rest_.starts_with("--") || rest_.starts_with("/*")) {
        const std::string_view closer = rest_.front() == '-' ? "\n" : "*/";
        const std::size_t end = rest_.find(closer, 2);
        rest_.remove_prefix(end == std::string_view::npos ? rest_.size() : end + closer.size());
      } else {
        return;
      }
    }
  }

  [[nodiscard]] std::size_t word_end(std::size_t end) const {
    while (end < rest_.size() && is_word_byte(rest_[end])) ++end;
    return end;
  }

  Token take(Token::Kind kind, std::size_t size) {
    const std::string_view source = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return {kind, kind == Token::kParameter ? std::string(source) : lower_case(source), source};
  }

  // A closing quote that is doubled stands for itself.
  Token quoted(Token::Kind kind, std::size_t opening, char closer) {
    std::string text;
    for (std::size_t at = opening + 1; at < rest_.size(); ++at) {
      const bool is_doubled = at + 1 < rest_.size() && rest_[at + 1] == closer;
      if (rest_[at] == closer && !is_doubled) return {kind, text, take(kind, at + 1).source};
      text += rest_[at];
      if (rest_[at] == closer) ++at;
    }
    throw_syntax_error(sql_, rest_, "the quote is not closed");
  }

  Token hexadecimal_string() {
    Token token = quoted(Token::kString, 1, '\'');
    const std::string digits = std::exchange(token.text, {});
    for (std::size_t at = 0; at < digits.size(); at += 2) {
      unsigned char byte = 0;
      const char* const end = digits.data() + std::min(at + 2, digits.size());
      if (std::from_chars(&digits[at], end, byte, 16).ptr - &digits[at] != 2)
        throw_syntax_error(sql_, token.source, "expected pairs of hexadecimal digits");
      token.text += static_cast<char>(byte);
    }
    return token;
  }

  Token number() {
    std::size_t end = word_end(0);
    if (end < rest_.size() && rest_[end] == '.') end = word_end(end + 1);
    const bool is_hexadecimal = end > 2 && rest_[0] == '0' && (rest_[1] | 0x20) == 'x';
    if (!is_hexadecimal && end + 1 < rest_.size() && (rest_[end - 1] | 0x20) == 'e' &&
        (rest_[end] == '+' || rest_[end] == '-'))
      end = word_end(end + 1);
    Token token = take(Token::kNumber, end);
    const char* const last = token.text.data() + token.text.size();
    if (is_hexadecimal) {
      std::uint64_t bits = 0;
      const auto [stop, error] = std::from_chars(token.text.data() + 2, last, bits, 16);
      if (stop != last || error != std::errc()) throw_not_number(token);
      token.text = std::to_string(static_cast<std::int64_t>(bits));
      return token;
    }
    // Digits may be grouped, as in 1_000.
    std::erase(token.text, '_');
    double value = 0;
    const char* const grouped_last = token.text.data() + token.text.size();
    if (fast_float::from_chars(token.text.data(), grouped_last, value).ptr != grouped_last)
      throw_not_number(token);
    return token;
  }

  [[noreturn]] void throw_not_number(const Token& token) const {
    throw_syntax_error(sql_, token.source,
                       "this is not a number; a name that starts with a digit needs double quotes");
  }

  std::string_view sql_;
  std::string_view rest_;
};

}  // namespace

bool Token::is_any(std::initializer_list<std::string_view> words) const {
  return std::ranges::any_of(words, [&](std::string_view word) { return is(word); });
}

std::vector<Token> tokenize(std::string_view sql) {
  if (sql.size() > kMostSqlBytes) {
    throw UsageError(fmt::format("the SQL is over the limit of {} bytes", kMostSqlBytes));
  }
  if (sql.find('\0') != std::string_view::npos) throw UsageError("the SQL holds a NUL character");
  std::vector<Token> tokens;
  for (Lexer lexer(sql); tokens.empty() || tokens.back().kind != Token::kEnd;)
    tokens.push_back(lexer.next());
  return tokens;
}

void throw_syntax_error(std::string_view sql, std::string_view place, std::string_view problem) {
  const std::string_view before(sql.data(), place.data());
  const std::string_view line = before.substr(before.rfind('\n') + 1);
  const auto column = std::ranges::count_if(line, [](char byte) { return (byte & 0xc0) != 0x80; });
  std::string_view after = sql.substr(before.size());
  after = after.substr(0, after.find_first_of("\r\n"));
  throw UsageError(fmt::format("syntax error at line {}, column {}, {}: {}",
                               1 + std::ranges::count(before, '\n'), 1 + column,
                               after.empty() ? "at the end" : "near " + excerpt(after), problem));
}

}  // namespace subsum::detail::sql
