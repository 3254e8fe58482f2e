#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "subsum/shaping.h"
#include "subsum/sketch.h"
#include "subsum/table.h"

struct ArrowArrayStream;

// Reading rows from files and from Arrow streams. See docs/inputs.md.
namespace subsum {

namespace detail {
struct InputState;
}  // namespace detail

/// The command's options for reading rows, with the same names and words. Whatever is left empty is
/// found from the content.
struct ReadOptions {
  std::optional<std::string> input_format = {};
  std::optional<std::string> encoding = {};
  std::optional<std::string> delimiter = {};
  std::optional<std::string> decimal = {};
  std::optional<std::string> dates = {};
  std::optional<bool> header = {};
  std::optional<std::size_t> skip_lines = {};
  bool keep_blank_rows = false;
  bool nan_is_null = false;
  bool skip_bad_rows = false;

  /// Without an `input_format`, reads any text file as the one column `line`.
  bool text_as_lines = false;

  std::optional<std::string> log_format = {};
  std::optional<std::string> quoting = {};
  bool pad_short_rows = false;
  bool first_table = false;
  Shaping shaping = {};  ///< The command's --where and --derive.
  bool keep_odd_rows = false;

  /// The files may be read again once they have grown. So a last line without a line end is left
  /// for then, if it could go on and its file was written within the last hour.
  bool continues = false;

  /// For adding to a sketch: these options, with `continues`, and with those of its recipe that are
  /// not set here. See Shaping::continuing for the rest of the recipe.
  [[nodiscard]] ReadOptions continuing(const Sketch& sketch) const;

  /// The words that the named member takes. Empty if it is not a choice.
  static std::span<const std::string_view> choices(std::string_view name);
};

struct Progress {
  std::uint64_t rows = 0;
  std::uint64_t bytes = 0;                   ///< Of files, before any decompression.
  std::optional<std::uint64_t> total_bytes;  ///< Known if all the files are regular ones.
};

/// Rows that can be read once: by a `Builder`, by `add_rows` or by `read_table`.
class Input {
 public:
  /// Files, directories or patterns, one after another, with their columns matched by name. "-" is
  /// standard input. Throws UsageError for a word that an option does not take, and Error if a file
  /// cannot be opened or belongs to a table such as Delta's.
  explicit Input(std::vector<std::string> paths, const ReadOptions& options = {});

  /// Takes over a stream of record batches, as the Arrow C stream interface defines. Messages call
  /// it by `name`.
  Input(ArrowArrayStream& stream, std::string name, const ReadOptions& options = {});

  Input(Input&& other) noexcept;
  Input& operator=(Input&& other) noexcept;
  ~Input();

  /// Reads the first file as a stored sketch, if it is one. If not, its rows can still be read,
  /// also from a pipe.
  std::optional<Sketch> take_sketch();

  /// Whether the stream or the first file has this column; for JSON, in its first rows. The rows
  /// can still be read.
  bool has_column(const std::string& name);

  /// Makes reading end at the next whole row, without waiting for more input. Safe in a signal
  /// handler. This and the next two may be called from any thread while rows are read.
  void stop() noexcept;

  [[nodiscard]] Progress progress() const;

  /// What the user should be told, such as that rows were skipped. Each note is returned once.
  std::vector<std::string> take_notes();

 private:
  friend struct detail::InputState;

  std::unique_ptr<detail::InputState> state_;
};

/// Adds the rows of an input to a sketch, on several threads. The same seed, rows and number of
/// threads give the same sketch, unless a time limit cuts the reading short.
///
/// The sketch records the input's options and sources, and rows that it has read before are passed
/// over. Throws Error if the input defines one of its columns in another way than it has.
class Builder {
 public:
  enum class Outcome : std::uint8_t {
    kEnded,    ///< Every row has been read.
    kStopped,  ///< `Input::stop` was called.
    kPaused,   ///< The time limit has passed. Call `run` again to go on.
  };

  /// It borrows the input. The default is one thread for each core.
  Builder(Sketch sketch, Input& input, std::optional<std::size_t> threads = std::nullopt);
  Builder(const Builder&) = delete;
  Builder& operator=(const Builder&) = delete;
  ~Builder();

  /// Reads rows, for at most about `limit` if they come from files. `poll` is called on one of the
  /// threads about ten times a second while rows flow; what it throws comes out of `run`. A bad row
  /// is an Error that names its place. After an exception, only some of the rows have been added:
  /// with a `limit`, exactly those before the failure.
  Outcome run(std::optional<Duration> limit = std::nullopt, std::function<void()> poll = {});

  /// The given sketch, with all the rows that have been read.
  [[nodiscard]] Sketch result() const&;
  [[nodiscard]] Sketch result() &&;

 private:
  class Job;

  std::unique_ptr<Job> job_;
};

/// Adds a small input on this thread, as a `Builder` does. It holds all the rows in memory before
/// it adds any, so the sketch is unchanged if it throws.
void add_rows(Sketch& sketch, Input& input);

/// Every named column of one file or stream, as a lookup table.
Table read_table(std::string name, Input& input);

/// The paths, with each directory and pattern replaced by its sketches. One without any is left as
/// it is. Throws Error if one has other files beside its sketches.
std::vector<std::string> sketch_files(const std::vector<std::string>& paths);

/// What the first rows of an input are like.
struct InputSummary {
  struct Column {
    std::string name;

    /// integer, real, boolean, time, address or text; "empty" if it has no values, and
    /// "unreadable" if it is nested or its name is taken.
    std::string type;

    std::uint64_t values = 0;  ///< The distinct ones.
    std::uint64_t nulls = 0;
    std::vector<std::string> examples = {};  ///< The commonest values.
  };

  std::string format;
  std::uint64_t rows = 0;  ///< Those that were read.
  bool is_whole = false;   ///< There are no more.
  std::vector<Column> columns = {};
  Schema suggested = {};  ///< It has no keys if no column would do.
};

/// Reads about the first 100,000 rows, and skips bad ones with a note.
InputSummary columns(Input& input);

/// The input columns that a sketch reads: one for each key, then the time if there is decay, then
/// the metrics. The key "ts:hour" reads the column "ts".
std::vector<std::string> input_columns(const Schema& schema);

}  // namespace subsum
