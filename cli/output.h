#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "subsum/query.h"

namespace subsum::cli {

enum class Format : std::uint8_t { kTable, kCsv, kJson };

struct OutputOptions {
  std::optional<Format> format;
  bool for_spreadsheet = true;
  std::string drawn = {};  ///< The estimate that a table draws as bars, if not the first.

  /// The format asked for, or else the one that suits standard output.
  [[nodiscard]] Format chosen() const;
};

struct CsvUse {
  bool for_spreadsheet = false;  ///< Text that starts like a formula gets an apostrophe.
  bool on_terminal = false;      ///< Control characters are shown as escapes.
};

std::string to_csv(const Result& result, CsvUse use);

/// Writes the rows to standard output and the notes to standard error.
void print(const Result& result, const OutputOptions& options);

/// Thrown when whoever reads standard output has stopped, which is no failure.
struct OutputClosed {};

void write_output(std::string_view bytes);

/// Writes "label: message" to standard error, in a form that cannot drive a terminal.
void report(std::string_view label, std::string_view message);

/// Names as --key takes them: one that would be misread is in double quotes.
std::string column_list(std::vector<std::string> names);

}  // namespace subsum::cli
