#pragma once

#include <string>
#include <vector>

#include "ingest/formats/csv_fields.h"
#include "ingest/formats/formats.h"

namespace subsum::detail {

/// What the start of a delimited file says about the rest.
struct CsvLayout {
  /// Guesses the delimiter and the header row. It prefers the header with the most `wanted`
  /// columns, then one that the following rows fit, then the widest.
  CsvLayout(const TextInput& input, const std::vector<std::string>& wanted);

  /// The positions of columns. Throws a UsageError that suggests an option if one would help.
  [[nodiscard]] std::vector<std::size_t> locate(const std::vector<std::string>& wanted) const;

  /// The decimal mark of each of these columns, as far as the sample shows.
  [[nodiscard]] std::vector<DecimalMark> marks(std::span<const std::size_t> positions,
                                               const ParseOptions& options) const;

  /// Whether a row lacks fields, or its last is shorter than that of any of the first rows.
  [[nodiscard]] bool seems_cut_short(std::string_view row) const;

  TextLayout text;
  std::vector<std::string> columns;  ///< The names, without unnamed columns at the end.
  /// The most fields that a row may have. Those past `header_fields` must be empty.
  std::size_t most_fields = 0;
  std::size_t header_fields = 0;
  std::string header;           ///< As it is written, without the line end.
  std::size_t rows_begin = 0;   ///< The offset of the first data row in the sample.
  std::size_t lines_above = 0;  ///< Lines skipped automatically to reach the header.
  std::size_t header_line = 0;
  bool is_psql_column = false;  ///< One column as psql aligns it, with a space before each value.
  bool may_start_with_types = false;  ///< The first row may name types, or be data.
  std::size_t matches = 0;            ///< How many wanted columns the header has.
  std::vector<std::string> notes;     ///< On what was guessed.

  [[nodiscard]] std::span<const SampleRow> sample() const { return sample_; }

 private:
  void guess_quoting(std::string_view sample, bool is_whole, std::size_t header_row);

  bool numbered_ = false;
  std::vector<SampleRow> sample_;  // The rows after the header.
};

}  // namespace subsum::detail
