#pragma once

#include <memory>
#include <string>

#include "ingest/byte_stream.h"
#include "ingest/csv_layout.h"
#include "ingest/source.h"

namespace subsum::detail {

/// The wanted columns, from the rows of a delimited file whose header has been read.
std::unique_ptr<Source> csv_source(std::unique_ptr<ByteStream> stream, const std::string& name,
                                   const CsvLayout& layout, const Wanted& wanted);

}  // namespace subsum::detail
