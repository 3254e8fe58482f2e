#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "ingest/byte_stream.h"
#include "ingest/quotes.h"

namespace subsum::detail {

/// What the start of a delimited file says about the rest.
struct CsvLayout {
  Dialect dialect;
  std::vector<std::string> columns;
  std::uint64_t first_line = 1;  ///< Of the rows.
};

/// Reads the header from the front of `stream`. The delimiter is the one under which the header
/// has most of the `wanted` columns, and then most columns.
CsvLayout read_csv_layout(std::unique_ptr<ByteStream>& stream, const std::string& name,
                          const std::vector<std::string>& wanted);

}  // namespace subsum::detail
