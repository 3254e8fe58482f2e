#include "ingest/rows/parse_options.h"

#include <array>

#include "base/text/names.h"

namespace subsum::detail {

namespace {

// In the order of their enumerations.
constexpr std::array<std::string_view, 8> kInputFormatNames{"csv", "jsonl", "parquet", "arrow",
                                                            "log", "lines", "json",    "logfmt"};
constexpr std::array<std::string_view, 3> kQuotingNames{"csv", "none", "backslash"};

char parse_delimiter(const std::string& text) {
  if (text == "tab" || text == "\\t") return '\t';
  if (text.size() == 1 && text.find_first_of("\"\r\n") == std::string::npos && text[0] > 0)
    return text[0];
  throw UsageError("a delimiter is one character, or tab, not '" + text + "'");
}

}  // namespace

ParseOptions parse_options_from(const ReadOptions& options) {
  ParseOptions parsed;
  if (options.input_format) {
    parsed.format =
        static_cast<InputFormat>(choice("input_format", *options.input_format, kInputFormatNames));
  }
  if (options.decimal) {
    parsed.decimal_mark =
        static_cast<DecimalMark>(choice("decimal", *options.decimal, kDecimalMarkNames));
  }
  if (options.dates)
    parsed.dates = static_cast<DateOrder>(1 + choice("dates", *options.dates, kDateOrderNames));
  if (options.delimiter) parsed.delimiter = parse_delimiter(*options.delimiter);
  if (options.quoting)
    parsed.quoting = static_cast<Quoting>(choice("quoting", *options.quoting, kQuotingNames));
  if (options.log_format) {
    if (parsed.format.value_or(InputFormat::kLog) != InputFormat::kLog)
      throw UsageError("a log format goes with the input format log alone");
    parsed.format = options.log_format == "logfmt" ? InputFormat::kLogfmt : InputFormat::kLog;
    if (parsed.format == InputFormat::kLog) parsed.log_format = options.log_format;
  }
  parsed.pad_short_rows = options.pad_short_rows;
  parsed.first_table = options.first_table;
  parsed.keep_odd_rows = options.keep_odd_rows;
  parsed.continues = options.continues;
  parsed.encoding = options.encoding;
  parsed.header = options.header;
  parsed.skip_lines = options.skip_lines;
  parsed.text_as_lines = options.text_as_lines;
  parsed.keep_blank_rows = options.keep_blank_rows;
  parsed.nan_is_null = options.nan_is_null;
  parsed.skip_bad_rows = options.skip_bad_rows;
  return parsed;
}

}  // namespace subsum::detail

std::span<const std::string_view> subsum::ReadOptions::choices(std::string_view name) {
  if (name == "input_format") return detail::kInputFormatNames;
  if (name == "quoting") return detail::kQuotingNames;
  if (name == "decimal") return detail::kDecimalMarkNames;
  if (name == "dates") return detail::kDateOrderNames;
  return {};
}
