#pragma once

#include <string>
#include <vector>

#include "ingest/formats/csv_fields.h"
#include "ingest/formats/formats.h"

namespace subsum::detail {

/// What the start of a delimited file says about the rest.
struct CsvLayout {
  /// Finds the delimiter and the header: those under which the header has most of the `wanted`
  /// columns, and the rows after it agree with it. With none wanted, the widest table wins.
  CsvLayout(const TextInput& input, const std::vector<std::string>& wanted);

  /// The positions of columns. Throws a UsageError that suggests an option if one would help.
  [[nodiscard]] std::vector<std::size_t> locate(const std::vector<std::string>& wanted) const;

  /// The decimal mark of each of these columns, as far as the sample shows.
  [[nodiscard]] std::vector<DecimalMark> marks(std::span<const std::size_t> positions,
                                               const ParseOptions& options) const;

  TextLayout text;
  std::vector<std::string> columns;  ///< Without unnamed ones at the end.
  std::size_t most_fields = 0;       ///< Of a row. Those past `header_fields` must be empty.
  std::size_t header_fields = 0;
  std::string header;           ///< As it is written, without the line end.
  std::size_t rows_begin = 0;   ///< The offset in the sample.
  std::size_t lines_above = 0;  ///< Those skipped without being asked to.
  std::size_t matches = 0;      ///< How many wanted columns it has.

 private:
  bool numbered_ = false;
  std::vector<SampleRow> sample_;  // The rows after the header.
};

}  // namespace subsum::detail
