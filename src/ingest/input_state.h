#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/shaper.h"
#include "ingest/arrow/c_interface.h"
#include "ingest/files/input_file.h"
#include "ingest/sources/ledger.h"
#include "sketch/provenance/provenance.h"
#include "subsum/input.h"

namespace subsum::detail {

/// What an `Input` holds: files or an Arrow stream, until they are opened as a source.
struct InputState {
  static InputState& of(Input& input) { return *input.state_; }

  explicit InputState(const ReadOptions& given)
      : options(parse_options_from(given)),
        shaping(given.shaping.rules_),
        given_options_(given_by_name(given)) {}

  /// The columns of the stream, or of the first file and, if asked for, of its path.
  std::vector<std::string> columns(bool with_partitions = true);

  /// Whether the stream, the first file or the shaping has it.
  bool has_column(const std::string& name);

  /// The schema of the stream or of the first file. Empty for text.
  std::optional<ArrowColumns> typed_columns();

  /// What to open for a sketch, whose sources are then passed over. Throws Error if the sketch
  /// defines one of its columns in another way.
  InputColumns prepare_for(const Sketch& sketch);

  /// Adds the recipe, and what has been read so far, to that sketch's provenance.
  void record_in(Provenance& provenance) const;

  /// Throws UsageError the second time.
  std::unique_ptr<Source> open(const InputColumns& wanted);

  /// Opens it, and decodes all of it into `rows` on this thread.
  void read_into(Rows& rows);

  InputFile& first_file();

  ParseOptions options;
  std::shared_ptr<const ShapingRules> shaping;  ///< May be missing.
  ReadMonitor monitor;
  std::vector<std::string> paths;
  bool has_found_paths = false;  ///< Some came from a directory or a pattern.
  std::optional<std::uint64_t> total_bytes;
  std::optional<Owned<ArrowArrayStream>> stream;
  std::string stream_name;

 private:
  void check_unread() const;

  void start_ledger(const SourceRecords& earlier);

  std::map<std::string, std::string> given_options_;
  StoredRecipe recipe_;
  std::optional<Ledger> ledger_;
  Audience audience_;
  std::unique_ptr<InputFile> first_file_;
  bool is_opened_ = false;
};

}  // namespace subsum::detail
