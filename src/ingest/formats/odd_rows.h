#pragma once

#include <cstring>

#include "ingest/formats/table_sums.h"

namespace subsum::detail {

/// Knows the rows that exports put among a table's own: totals, headers, comments and summaries.
/// Thread-safe. Its `fields` are a row's values, with empty text for NULL.
class OddRows {
 public:
  using Fields = std::span<const std::string_view>;

  /// It borrows the layout, and the input's options and monitor.
  OddRows(const CsvLayout& layout, const TextInput& input);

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

  /// Whether a row after a blank line is the header of another table with as many columns.
  [[nodiscard]] bool is_other_header(Fields fields) const;

  /// What psql and nfdump print around their rows.
  [[nodiscard]] bool is_decoration(Fields fields) const;

  /// The same for a row of a table with one column, where it might also be a value. `rows_above` is
  /// given for a row that may be the last.
  [[nodiscard]] bool is_decoration_of_column(std::string_view row,
                                             std::optional<std::uint64_t> rows_above) const;

  /// Where a row stands in its table.
  struct Position {
    std::function<Location()> locate;
    bool is_at_edge;  ///< It is the first or the last.
    bool follows_gap;
  };

  struct Verdict {
    bool is_left_out = false;
    std::string doubt = {};  ///< If it may be no data: the problem that makes it a bad row.
  };

  /// Leaves out, with a note, a row that is certainly a total or a comment. `row` is as written.
  [[nodiscard]] Verdict judge(Fields fields, std::string_view row, const Position& position) const;

  /// Whether a row is a comment with another number of fields than the header has.
  [[nodiscard]] bool is_misfit_comment(std::string_view row, std::size_t fields) const;

  /// The problem of a row that `may` be something else than data.
  static std::string doubt(std::string_view may, std::string_view row);

 private:
  [[nodiscard]] bool has_unlabelled_total(Fields fields) const;
  [[nodiscard]] bool lacks_a_number(Fields fields) const;

  const CsvLayout& layout_;
  const ParseOptions& options_;
  ReadMonitor& monitor_;
  TableSums sums_;
  std::vector<std::uint8_t> starts_ = std::vector<std::uint8_t>(1 << 16);
  std::vector<std::string> first_words_;
  std::vector<std::optional<double>>
      greatest_;             // Of each column that has only numbers in the first labelled rows.
  bool has_labels_ = false;  // Hardly any row's first field is empty.
};

}  // namespace subsum::detail
