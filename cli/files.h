#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "subsum/error.h"
#include "subsum/input.h"
#include "subsum/snapshot.h"
#include "subsum/table.h"

// Reading and writing the files that several verbs name. "-" is a standard stream.
namespace subsum::cli {

Sketch read_sketch(const std::string& path);

std::vector<std::string> or_standard_input(const std::vector<std::string>& paths);

/// Calls `work`, and puts `files` before the message of any failure that is about their data.
template <typename Work>
auto naming(const std::string& files, Work work) {
  try {
    return work();
  } catch (const UsageError&) {
    throw;
  } catch (const Error& error) {
    throw Error(files + ": " + error.what());
  }
}

/// `first` is the first file's sketch, if that has been read already.
Snapshot read_union(std::span<const std::string> paths, std::optional<Time> at,
                    std::optional<Sketch> first = std::nullopt);

/// Reads tables given as NAME=FILE.
std::vector<Table> read_tables(std::span<const std::string> assignments);

/// Throws now if `write_sketch` is bound to fail later.
void check_output(const std::string& path);

/// Writes the sketch, and says what it holds if someone is watching. A merge is always checked for
/// rows that it counts twice.
void write_sketch(const Sketch& sketch, const std::string& path, bool is_merge = false);

void report_notes(Input& input);

}  // namespace subsum::cli
