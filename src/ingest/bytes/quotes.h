#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace subsum::detail {

/// How delimited text is punctuated.
struct Dialect {
  char delimiter = ',';
  char newline = '\n';       ///< A carriage return before it is dropped.
  bool padded = false;       ///< Spaces around fields are ignored.
  bool has_quotes = true;    ///< A field may be in quotes.
  bool has_escapes = false;  ///< A backslash makes the next byte part of the field.
};

/// Where the quoted fields of some delimited text are. The text starts at the start of a row.
///
/// A quote opens a field only as the field's first byte; elsewhere it is an ordinary character.
/// A field whose closing quote is followed by other text is malformed. Its row is taken to end
/// with the line on which the field opened, so that one stray quote cannot swallow good rows.
struct Quotes {
  struct Field {
    std::uint32_t open;
    std::uint32_t close;  ///< The closing quote, or the end of the line if malformed.
  };

  std::vector<Field> fields;  ///< Also each escape outside quotes, with `close` just past it.
  std::vector<std::uint32_t> malformed;  ///< Where malformed rows end.

  /// If the text ends inside a quoted field, that field's opening quote. Never set with `is_last`,
  /// which means that the file ends here: such a field is then malformed.
  std::optional<std::uint32_t> unfinished;

  Quotes() = default;
  Quotes(std::string_view text, Dialect dialect, bool is_last);

  /// The offset just past the last complete row, or 0 if there is none.
  [[nodiscard]] std::size_t end_of_rows(std::string_view text, char newline) const;

  /// The opening quote of the first field whose lines would all be rows of `width` fields, if its
  /// quotes were only text.
  [[nodiscard]] std::optional<std::uint32_t> swallowed_rows(std::string_view text, Dialect dialect,
                                                            std::size_t width) const;

 private:
  void find_with_escapes(std::string_view text, Dialect dialect, bool is_last);
};

}  // namespace subsum::detail
