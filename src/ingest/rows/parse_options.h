#pragma once

#include <map>
#include <optional>
#include <string>

#include "base/text/notation.h"
#include "subsum/input.h"

namespace subsum::detail {

enum class InputFormat : std::uint8_t {
  kCsv,
  kJsonLines,
  kParquet,
  kArrow,
  kLog,
  kLines,
  kJson,
  kLogfmt
};

enum class Quoting : std::uint8_t { kCsv, kNone, kBackslash };

/// `ReadOptions` with their words looked up. Whatever is empty is found from the content.
struct ParseOptions : Notation {
  std::optional<InputFormat> format;
  std::optional<std::string> encoding;  ///< A name that iconv knows.
  std::optional<char> delimiter;
  std::optional<bool> header;
  std::optional<std::size_t> skip_lines;
  bool text_as_lines = false;
  bool keep_blank_rows = false;
  bool skip_bad_rows = false;
  std::optional<std::string> log_format;
  std::optional<Quoting> quoting;
  bool pad_short_rows = false;
  bool first_table = false;
  bool keep_odd_rows = false;
  bool continues = false;

  /// The decimal mark for input whose first rows are not searched for one.
  [[nodiscard]] DecimalMark assumed_mark() const {
    return decimal_mark.value_or(DecimalMark::kLikelyPoint);
  }
};

/// Throws UsageError for a word that an option does not take.
ParseOptions parse_options_from(const ReadOptions& options);

/// For a sketch's recipe.
std::map<std::string, std::string> given_by_name(const ReadOptions& options);

}  // namespace subsum::detail
