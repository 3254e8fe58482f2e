#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string_view>
#include <vector>

#include "ingest/bytes/read_monitor.h"
#include "ingest/rows/number.h"
#include "ingest/rows/parse_options.h"
#include "ingest/rows/text_arena.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// The buffer that every reader fills, with one reusable column for each of the InputColumns.
/// `flush` parses the time columns, deals with bad rows, and passes the pending rows on as a batch.
class Rows {
 public:
  /// A batch is small enough to stay in the processor's nearest caches.
  static constexpr std::size_t kCapacity = 512;

  template <typename T>
  struct Column {
    std::vector<T> values = std::vector<T>(kCapacity);
    std::vector<std::uint8_t> nulls = std::vector<std::uint8_t>(kCapacity);

    void set(std::size_t row, const std::optional<T>& value) {
      values[row] = value.value_or(T());
      nulls[row] = value ? 0 : 1;
    }
  };

  using Sink = std::function<void(const Batch&)>;

  /// Says where a row of the batch came from, such as "data.csv, line 12".
  using Place = std::function<std::string(std::size_t row)>;

  Rows(const Schema& schema, ParseOptions options, ReadMonitor& monitor, Sink sink);

  /// Makes every column of a row NULL.
  void clear(std::size_t row);

  /// Sets a number from its text, or rejects the row.
  void set_number(std::size_t column, std::size_t row, std::string_view text, DecimalMark mark) {
    const double value = read_short_number(text, allows_point(mark));
    if (std::isnan(value)) [[unlikely]]
      return set_unusual_number(column, row, text, mark);
    numbers[column].values[row] = value;
    numbers[column].nulls[row] = 0;
  }

  /// Marks a row as bad. Its first problem is the one reported.
  void reject(std::size_t row, const std::string& problem);
  void reject_value(std::size_t row, std::string_view column, std::string_view value,
                    std::string_view problem);

  /// Hands the first `count` rows to the sink. Throws an Error about the first bad one, unless bad
  /// rows are skipped. An ambiguous value, which an option such as --dates would resolve, is never
  /// skipped and always throws.
  void flush(std::size_t count, const Place& place);

  const InputColumns wanted;
  std::vector<Column<std::string_view>> texts;
  std::vector<Column<double>> numbers;
  /// Holds text that had to be rewritten, such as by unescaping. `flush` frees it.
  TextArena arena;
  std::uint64_t skipped = 0;

 private:
  void set_unusual_number(std::size_t column, std::size_t row, std::string_view text,
                          DecimalMark mark);
  void mark_ambiguous(std::size_t row, std::string_view column, std::string_view value,
                      std::string_view problem);
  void read_times(std::size_t column, std::size_t count);
  void put_in_buckets(std::size_t column, TimeUnit unit, std::size_t count);
  std::size_t drop_bad_rows(std::size_t count, const Place& place);

  ParseOptions options_;
  ReadMonitor& monitor_;
  Sink sink_;
  std::vector<std::optional<TimeUnit>> units_;  // The time unit of each key column, if any.
  std::vector<Time> times_;
  std::map<std::size_t, std::string> problems_;                         // By row.
  std::optional<std::pair<std::size_t, std::string>> first_ambiguity_;  // Row and message.
  Batch batch_;
};

/// What to say of text that is not UTF-8.
constexpr std::string_view kNotUtf8 =
    "is not UTF-8 text; name the file's encoding, as in --encoding windows-1252";

}  // namespace subsum::detail
