#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "base/text/time.h"
#include "ingest/rows/number.h"
#include "subsum/sketch.h"

namespace subsum::detail {

enum class InputFormat : std::uint8_t { kCsv, kJsonLines, kParquet, kArrow, kLog, kLines };
inline constexpr std::array<std::string_view, 6> kInputFormatNames{"csv",   "jsonl", "parquet",
                                                                   "arrow", "log",   "lines"};

/// What the user has said about the inputs. Whatever is left unsaid is found from their content.
struct ParseOptions {
  std::optional<InputFormat> format;
  std::optional<std::string> encoding;  ///< A name that iconv knows.
  std::optional<char> delimiter;
  std::optional<DecimalMark> decimal_mark;
  std::optional<bool> header;
  std::optional<std::size_t> skip_lines;
  DateOrder dates = DateOrder::kUnknown;
  bool wants_lines = false;  ///< Text is plain lines, whatever it looks like.
  bool keep_blank_rows = false;
  bool nan_is_null = false;
  bool skip_bad_rows = false;
};

/// One character, or "tab". Throws UsageError.
char parse_delimiter(const std::string& text);

/// The input columns that a schema is made from.
struct InputColumns {
  explicit InputColumns(const Schema& schema);

  /// The texts and then the numbers.
  [[nodiscard]] std::vector<std::string> all() const;

  std::vector<std::string> texts;  ///< One for each key, and then the time if there is decay.
  std::vector<std::string> numbers;
};

}  // namespace subsum::detail
