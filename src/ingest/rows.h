#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "ingest/read_options.h"
#include "ingest/text_arena.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// Where every reader puts its rows: reusable columns, one for each that is `Wanted`. Flushing
/// reads the times among them and hands on a batch.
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

  Rows(const Schema& schema, const ReadOptions& options, Sink sink);

  /// Marks a row as bad.
  void reject(std::size_t row, std::string problem);
  void reject_value(std::size_t row, std::string_view column, std::string_view value,
                    std::string_view problem);

  /// Hands the first `count` rows to the sink, or throws an Error about the first bad one.
  void flush(std::size_t count, const Place& place);

  const Wanted wanted;
  std::vector<Column<std::string_view>> texts;
  std::vector<Column<double>> numbers;
  TextArena spare;  ///< For text that the input does not hold as it is. Flushing frees it.

 private:
  void read_times(std::size_t column, std::size_t count);
  void put_in_buckets(std::size_t column, TimeUnit unit, std::size_t count);

  ReadOptions options_;
  Sink sink_;
  std::vector<std::optional<TimeUnit>> units_;  // Of each key.
  std::vector<Time> times_;
  std::optional<std::pair<std::size_t, std::string>> first_problem_;
  Batch batch_;
};

}  // namespace subsum::detail
