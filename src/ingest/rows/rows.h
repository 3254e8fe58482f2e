#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string_view>
#include <vector>

#include "base/column.h"
#include "base/text/text_arena.h"
#include "base/text/written_number.h"
#include "ingest/rows/input_columns.h"
#include "ingest/rows/parse_options.h"
#include "sketch/keys/coded_rows.h"

namespace subsum::detail {

class SkipTally;

/// The values of a key column in some rows, in order of first appearance, and the rows of each.
struct ValueCounts {
  std::vector<std::string_view> texts;
  std::vector<std::uint8_t> nulls;
  std::vector<std::uint32_t> counts;
};

/// Where a row is in its source.
struct Location {
  std::string text;    ///< Such as "data.csv, line 12".
  std::uint64_t line;  ///< As a Bookmark counts them.
};

/// A row that stops the build.
class BadRow : public Error {
 public:
  BadRow(const Location& location, const std::string& problem)
      : Error(location.text + ": " + problem), line(location.line) {}

  std::uint64_t line;
};

/// The buffer that every reader fills, with one reusable column for each of the InputColumns.
class Rows {
 public:
  static constexpr std::size_t kCapacity = kBatchRows;

  /// Says where a row of the batch came from.
  using Place = std::function<Location(std::size_t row)>;

  /// Takes the first `count` rows.
  using Sink = std::function<void(Rows&, std::size_t count, const Place&)>;

  struct Problem {
    enum Kind : std::uint8_t {
      kRow,    ///< The row as a whole is malformed.
      kValue,  ///< One value cannot be read, or the row may be no data. A filter may leave it out.
      kDoubt,  ///< An option would settle how to read it, so it is never skipped.
    };

    Kind kind;
    std::string message;
    std::optional<std::size_t> text = {};  ///< The column, if it is a text that is not UTF-8.
  };

  /// It borrows the options.
  Rows(InputColumns columns, const ParseOptions& options, Sink sink);

  [[nodiscard]] const ParseOptions& options() const { return options_; }

  /// Makes every column of a row NULL.
  void clear(std::size_t row);

  /// Sets a number from its text, or lists it as `unread`.
  void set_number(std::size_t column, std::size_t row, std::string_view text, DecimalMark mark) {
    const double value = read_short_number(text, allows_point(mark));
    if (std::isnan(value)) [[unlikely]]
      return set_unusual_number(column, row, text, mark);
    numbers[column].values[row] = value;
    numbers[column].nulls[row] = 0;
  }

  /// These mark a row as bad. Its first problem is the one reported.
  void reject(std::size_t row, const std::string& problem, Problem::Kind kind = Problem::kRow);
  void reject_value(std::size_t row, std::string_view column, std::string_view value,
                    std::string_view problem, Problem::Kind kind = Problem::kValue);
  void reject_encoding(std::size_t row, std::size_t text, std::string_view column);

  /// What is wrong with a row that needs this value of a number column.
  [[nodiscard]] Problem problem_of(std::size_t column, const Unread& value) const;

  /// Hands the first `count` rows to the sink, and then starts a new batch.
  void flush(std::size_t count, const Place& place);

  const InputColumns wanted;
  std::vector<Column<std::string_view>> texts;
  std::vector<Column<double>> numbers;
  std::multimap<std::size_t, Problem> problems;  ///< By row.

  /// For each of `numbers`, by row. A filter may leave out many, so they are no problems yet.
  std::vector<std::vector<Unread>> unread;

  /// Holds text that had to be rewritten, such as by unescaping. `flush` frees it.
  TextArena arena;

  /// Set only if the sketch reads one key and nothing else. A reader may then offer it counts
  /// instead of flushing those rows. It returns false if it needs the rows after all.
  std::function<bool(const ValueCounts&)> take_counts;

  /// If `takes_types`, a reader may put the values of a time column or of an integer key here, by
  /// its place in `texts`, instead of spelling them. It still sets the column's NULLs.
  std::map<std::size_t, std::vector<Time>> times;
  std::map<std::size_t, std::vector<std::int64_t>> integers;
  bool takes_types = false;

  /// Likewise for any other key, if `takes_ids`.
  DictionaryColumns ids;
  bool takes_ids = false;

  std::uint64_t first_kept = 0;  ///< A filter sets it to the line of a row that passes, if it is 0.

  SkipTally* tally = nullptr;  ///< That of the rows' file, if bad rows are skipped.

 private:
  void set_unusual_number(std::size_t column, std::size_t row, std::string_view text,
                          DecimalMark mark);

  const ParseOptions& options_;
  Sink sink_;
};

/// What to say of text that is not UTF-8.
constexpr std::string_view kNotUtf8 =
    "is not UTF-8 text; name the file's encoding, as in --encoding windows-1252";

}  // namespace subsum::detail
