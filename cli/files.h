#pragma once

#include <span>
#include <string>
#include <vector>

#include "ingest/bytes/read_monitor.h"
#include "subsum/query.h"

// Reading and writing the files that several verbs name. "-" is a standard stream.
namespace subsum::cli {

Sketch read_sketch(const std::string& path);

/// Throws unless the two sketches can be combined, naming both files.
void check_compatible(const Sketch& first, const std::string& first_path, const Sketch& second,
                      const std::string& second_path);

/// `first_bytes`, if any, have already been read from the first file.
Snapshot read_union(std::span<const std::string> paths, std::optional<Time> at,
                    std::string_view first_bytes = {});

/// Reads tables given as NAME=FILE.
std::vector<Table> read_tables(std::span<const std::string> assignments);

/// Throws now if `write_sketch` is bound to fail later.
void check_output(const std::string& path);

/// Writes the sketch, and says what it holds if someone is watching.
void write_sketch(const Sketch& sketch, const std::string& path);

void report_notes(detail::ReadMonitor& progress);

}  // namespace subsum::cli
