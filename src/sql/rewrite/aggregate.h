#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "estimate/estimator.h"
#include "sql/sqlite/database.h"
#include "sql/syntax/select.h"

namespace subsum::detail {

/// One call of sum, total, count or avg, as weights on the quantities of each bin.
///
/// Its argument is linear in the metrics, so a few values of it say everything about a key: with
/// the metrics at 0, with its one metric NULL, and its derivative in each metric. SQLite evaluates
/// these probes for each joined row; `add` turns them into terms.
class Aggregate {
 public:
  /// The terms of one group: of the argument's sum, and of the number of rows where it has a value.
  struct Group {
    LinearForm sum;
    LinearForm count;
  };

  /// `call` is the name, the arguments and any FILTER clause. Throws UsageError if a sketch cannot
  /// answer it.
  Aggregate(TokenSpan call, const Select& select, const Estimator& estimator);

  [[nodiscard]] const std::string& probes() const { return probes_; }
  [[nodiscard]] const std::string& filter() const { return filter_; }

  /// The key columns that the argument and the filter may read.
  [[nodiscard]] const std::vector<std::size_t>& keys() const { return keys_; }

  /// Learns what weights a key without a bin could have. If the query is `over_everything` and
  /// all keys weigh alike, the exact totals will give the answer.
  void survey(Database& database, const Select& select, bool over_everything);

  void add(Group& group, std::uint32_t bin, Database::Row probes) const;

  /// The group's answer. Empty where SQL gives NULL.
  [[nodiscard]] std::optional<LinearForm> finish(Group group) const;

  /// What an average is certain to lie within.
  [[nodiscard]] std::optional<Range> average_range() const;

  [[nodiscard]] bool never_negative() const;
  [[nodiscard]] bool uses_totals() const { return totals_.has_value(); }

 private:
  enum class Kind : std::uint8_t { kSum, kTotal, kCount, kAverage };

  Tokens mark_metrics(TokenSpan tokens, const Select& select, bool is_whole);
  void make_probes(const Tokens& argument);
  [[nodiscard]] std::optional<double> weight_in(const Cell& cell) const;
  void note_sample(Database::Row probes);

  const Estimator& estimator_;
  Kind kind_ = Kind::kSum;
  std::string text_;  // For messages.
  std::vector<std::uint32_t> metrics_;
  std::vector<std::size_t> keys_;
  bool has_minus_ = false;
  std::string probes_;
  std::string filter_;

  Group lost_weights_;          // Only the lost_weights of its forms is used.
  std::optional<Range> range_;  // Of the argument on one row.
  std::optional<Group> totals_;
};

}  // namespace subsum::detail
