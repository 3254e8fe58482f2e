#pragma once

#include <cstring>
#include <mutex>
#include <set>

#include "ingest/formats/csv_layout.h"

namespace subsum::detail {

/// Knows the rows that exports put among a table's own: totals, headers, comments and summaries.
/// Thread-safe. Its `fields` are a row's values, with empty text for NULL.
class OddRows {
 public:
  using Fields = std::span<const std::string_view>;
  using Place = std::function<std::string()>;

  /// It borrows all three.
  OddRows(const CsvLayout& layout, const ParseOptions& options, ReadMonitor& monitor);

  /// False for the start of most rows, and never for a blank or an odd one. It reads two bytes.
  [[nodiscard]] bool may_start_at(const char* row) const {
    std::uint16_t start = 0;
    std::memcpy(&start, row, sizeof start);
    return starts_[start] != 0;
  }

  /// The same for a row's first field, as it is written, if the row has the header's width.
  [[nodiscard]] bool may_start_with(std::string_view field) const;

  enum class Header : std::uint8_t { kNone, kSame, kReordered };

  /// Whether the row has the header's names.
  [[nodiscard]] Header as_header(Fields fields) const;

  /// Whether a row after a blank line is the header of another table with as many columns. One
  /// that only may be gets a note.
  [[nodiscard]] bool is_other_header(Fields fields, const Place& place) const;

  /// What psql and nfdump print around their rows.
  [[nodiscard]] bool is_decoration(Fields fields) const;

  /// The same for a row of a table with one column, where it might also be a value. `rows_above` is
  /// given for a row that may be the last.
  [[nodiscard]] bool is_decoration_of_column(std::string_view row,
                                             std::optional<std::uint64_t> rows_above) const;

  /// Notes the first row of each kind that looks like totals or a comment. `is_at_edge` is true for
  /// the first and the last row of the table.
  void note_if_no_data(Fields fields, bool is_at_edge, const Place& place) const;

 private:
  [[nodiscard]] bool is_first_note(std::string_view subject) const;
  [[nodiscard]] bool has_unlabelled_total(Fields fields) const;

  const CsvLayout& layout_;
  const ParseOptions& options_;
  ReadMonitor& monitor_;
  std::vector<std::uint8_t> starts_ = std::vector<std::uint8_t>(1 << 16);
  std::vector<std::string> first_words_;
  std::vector<std::optional<double>> greatest_;  // Of each column that has only numbers so far.
  bool has_labels_ = false;                      // Hardly any row's first field is empty.
  mutable std::mutex mutex_;
  mutable std::set<std::string> noted_;
};

}  // namespace subsum::detail
