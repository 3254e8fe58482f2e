#pragma once

#include <optional>
#include <span>
#include <vector>

#include "sketch/margins/projection.h"

namespace subsum::detail {

/// A sketch's margins while rows arrive. Each table is an Engine of its own, over some of the key
/// columns, and gets every row.
///
/// Small columns share an exact table, from which their margins and those of their pairs follow.
/// When it outgrows its room it is split. A table of one column is sampled instead, as a sketch is.
class MarginTables {
 public:
  /// `tidy` must be called whenever the sketch's rows reach a multiple of this.
  static constexpr std::size_t kRowsBetweenTidying = 4096;

  MarginTables();
  MarginTables(const MarginTables& other);
  MarginTables(MarginTables&& other) noexcept;
  MarginTables& operator=(const MarginTables& other);
  MarginTables& operator=(MarginTables&& other) noexcept;
  ~MarginTables();

  [[nodiscard]] bool empty() const;
  [[nodiscard]] std::size_t cells() const;

  /// Makes tables for flushed contents: from the bins if they are exact, and else from the margins.
  void start(const Contents& sketch);

  /// These take weights as `Engine` has worked them out.
  void add_row(std::span<const Value> key, std::span<const std::optional<double>> metrics,
               double weight);
  void add_batch(const Batch& batch, std::size_t first, std::size_t end, const double* weights);

  void advance_landmark(std::int64_t landmark);

  /// Adds the margins of `other`, without sampling. `sketch` is ours, flushed, before the merge.
  /// The tables need not have been started.
  void absorb(const Contents& sketch, const Contents& other);

  /// Splits or samples the tables that are too large for the sketch's limits.
  void tidy(const Contents& sketch);

  /// The sketch must be flushed.
  [[nodiscard]] std::vector<Margin> flushed(const Contents& sketch) const&;
  [[nodiscard]] std::vector<Margin> flushed(const Contents& sketch) &&;

 private:
  struct Table;

  void add_table(ColumnSet columns, Contents contents);
  [[nodiscard]] bool covers(const ColumnSet& columns) const;
  void split(Projector& source, std::size_t limit);
  void keep_shared_parts(Projector& source, std::span<const Projector> theirs);

  std::vector<Table> tables_;
  std::vector<Value> values_;  // Of one row, for one table.
  Batch batch_;                // Likewise.
};

}  // namespace subsum::detail
