#pragma once

#include <map>
#include <memory>

#include "base/shaper.h"
#include "ingest/bytes/read_monitor.h"
#include "ingest/rows/source.h"

// Sources that change the rows of another. `options` and `monitor` must outlive them.
namespace subsum::detail {

/// Opens the inner source, for the columns that it must give.
using OpenSource = std::function<std::unique_ptr<Source>(const InputColumns&)>;

/// Columns that have one value in all of a file's rows, by the name under which they are wanted.
using Constants = std::map<std::string, std::optional<std::string>>;

/// Gives the `wanted` columns, of which it reads only those that are not constants.
std::unique_ptr<Source> with_constants(const OpenSource& open, const InputColumns& wanted,
                                       Constants constants, const ParseOptions& options);

/// The same for a `file` whose rows may yet have such a column. A row's own value wins, with a
/// note.
std::unique_ptr<Source> with_defaults(const OpenSource& open, const InputColumns& wanted,
                                      Constants defaults, std::string file,
                                      const ParseOptions& options, ReadMonitor& monitor);

/// Filters the rows and derives columns.
std::unique_ptr<Source> shaped(const OpenSource& open, std::shared_ptr<const ShapingPlan> plan,
                               const ParseOptions& options, ReadMonitor& monitor);

/// The same source, with each of its pieces run by `run`.
std::unique_ptr<Source> with_pieces_run_by(std::unique_ptr<Source> source,
                                           std::function<void(const Piece&, Rows&)> run);

}  // namespace subsum::detail
