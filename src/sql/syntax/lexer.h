#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

namespace subsum::detail::sql {

struct Token {
  enum Kind : std::uint8_t {
    kWord,  ///< A keyword or a bare name.
    kQuotedName,
    kString,
    kNumber,
    kParameter,
    kSymbol,
    kEnd,
  };

  Kind kind = kEnd;
  std::string text = {};         ///< Without quotes. A word is in lower case.
  std::string_view source = {};  ///< Its place in the SQL.

  /// True for this lower-case keyword or this symbol.
  [[nodiscard]] bool is(std::string_view word) const {
    return (kind == kWord || kind == kSymbol) && text == word;
  }

  [[nodiscard]] bool is_any(std::initializer_list<std::string_view> words) const;
};

/// The tokens of `sql`, which they borrow, and then kEnd. Throws UsageError.
std::vector<Token> tokenize(std::string_view sql);

/// Throws a UsageError that gives the line and column of `place`, which is a part of `sql`.
[[noreturn]] void throw_syntax_error(std::string_view sql, std::string_view place,
                                     std::string_view problem);

}  // namespace subsum::detail::sql
