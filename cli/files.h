#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "subsum/accumulator.h"
#include "subsum/error.h"
#include "subsum/input.h"
#include "subsum/settings.h"
#include "subsum/snapshot.h"
#include "subsum/store.h"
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

/// As `sketch_files`, for a verb that reads no rows: a directory or a pattern must have a sketch.
std::vector<std::string> sketches_named(std::span<const std::string> paths);

/// `first` is the first file's sketch, if that has been read already.
Snapshot read_union(std::span<const std::string> named, std::optional<Time> at,
                    std::optional<Sketch> first = std::nullopt);

/// Reads tables given as NAME=FILE.
std::vector<Table> read_tables(std::span<const std::string> assignments);

/// Where a verb writes its sketch. No other writer gets the file while this lives.
class Output {
 public:
  /// Throws now if `write` is bound to fail later.
  explicit Output(std::string path);

  /// Returns the bytes.
  std::string write(Sketch sketch);

  /// Writes it, and says what it holds if someone is watching.
  void write_last(Sketch sketch);

 private:
  std::string path_;
  std::optional<SketchWriter> writer_;
};

Accumulator merge_files(std::span<const std::string> named, const Settings& settings);

void report_notes(Input& input);

}  // namespace subsum::cli
