#pragma once

#include "ingest/inputs.h"
#include "ingest/source.h"
#include "subsum/sketch.h"

namespace subsum::detail {

/// The number asked for, if it is valid, or else the cores that this process may use.
std::size_t thread_count(std::optional<std::size_t> asked);

/// Adds every row of `source` to `sketch`. Each thread fills a workspace of its own, with draws of
/// its own, and they are merged at the end. After an exception the sketch holds only some rows.
void add_rows(Sketch& sketch, Source& source, const ReadOptions& options, std::size_t threads,
              Progress& progress);

}  // namespace subsum::detail
