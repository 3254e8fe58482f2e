#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ingest/arrow/batches.h"
#include "ingest/arrow/values.h"

namespace subsum::detail {

/// Reads one column of record batches. An object is for one batch and one thread, because it
/// remembers how the batch's dictionary is spelled; copy a fresh one for each.
class ArrowField {
 public:
  /// Throws UsageError if its type cannot be a key, or a metric.
  ArrowField(const ArrowSchema& record, FieldPath path, std::string_view name,
             const std::string& input, bool is_metric);

  /// These fill a column of `rows`, with `count` rows from `first` on.
  void read_texts(const ArrowArray& batch, std::int64_t first, std::size_t count, Rows& rows,
                  std::size_t column);
  void read_numbers(const ArrowArray& batch, std::int64_t first, std::size_t count, Rows& rows,
                    std::size_t column) const;

  /// Counts the values of some rows by their indices. Empty unless it has a dictionary that is
  /// small beside them. The texts last as long as the batch and this object.
  std::optional<ValueCounts> count_values(const ArrowArray& batch, std::int64_t first,
                                          std::size_t count);

 private:
  // Where a run of up to Rows::kCapacity rows has its values.
  struct Run {
    const ArrowArray* values;
    std::int64_t first;  // Without a dictionary, the rows are consecutive from here.
    bool has_nulls;
    std::array<std::int64_t, Rows::kCapacity> positions;  // With one. Its first entry for NULL.
  };

  [[nodiscard]] const ArrowArray& leaf_of(const ArrowArray& batch) const;
  void locate(const ArrowArray& batch, std::int64_t first, std::size_t count, std::uint8_t* nulls,
              Run& run) const;
  [[nodiscard]] std::int64_t position_in(const Run& run, std::size_t row) const {
    return index_ ? run.positions[row] : run.first + static_cast<std::int64_t>(row);
  }
  bool read_times(const Run& run, std::size_t count, Rows& rows, std::size_t column) const;
  void read_ids(const Run& run, std::size_t count, Rows& rows, std::size_t column);
  std::string_view spelled_entry(const ArrowArray& dictionary, std::int64_t position);

  FieldPath path_;
  std::optional<ArrowType> index_;
  std::optional<ArrowType> type_;
  std::vector<std::string_view> spellings_;  // By position. Those not yet made point nowhere.
  std::shared_ptr<TextArena> arena_;
  CodedRows coder_;
  std::optional<ColumnRefs> entries_;  // Those of a small dictionary of texts, and then NULL.
};

/// The fields that fill the columns of `Rows`. Threads may share it.
struct ArrowFields {
  /// Flushes the rows of a batch from `begin` up to `end`. Messages call each by its `place`.
  void decode(const ArrowArray& batch, std::int64_t begin, std::int64_t end, Rows& rows,
              const std::function<Location(std::int64_t row)>& place) const;

  std::vector<ArrowField> texts;
  std::vector<ArrowField> numbers;
};

}  // namespace subsum::detail
