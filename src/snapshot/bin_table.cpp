#include "subsum/bin_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "estimate/estimator.h"
#include "estimate/interval_side.h"
#include "sketch/state/columns/names.h"
#include "snapshot/estimators.h"

namespace subsum {

// Some rows of the table, checked and in order.
class BinTable::Choice {
 public:
  using Quantity = detail::Quantity;

  Choice(const BinTable& table, std::span<const std::uint64_t> rows)
      : table_(table), estimator_(detail::whole_estimator(table.snapshot_)) {
    const std::set<std::size_t> columns(table.columns_.begin(), table.columns_.end());
    dependence_.columns.assign(columns.begin(), columns.end());
    for (const std::size_t column : columns) {
      if (table.grouped_ && !estimator_.respelled_kinds(column).has(detail::ValueKinds::kReal))
        dependence_.fixed.push_back(column);
    }
    for (const std::uint64_t row : rows) {
      if (row >= table.size()) throw UsageError(fmt::format("the sketch has no bin {}", row));
      entries_.push_back(table.view_->entries[row]);
      check_same_values(entries_.front(), entries_.back());
    }
    std::ranges::sort(entries_);
  }

  [[nodiscard]] Estimate total(Quantity quantity) const {
    // The host may be listing groups, and would then have left this one out had it no bin.
    const detail::LinearForm sum = form(quantity);
    return estimator_.estimate(sum, dependence_, table_.confidence_,
                               {estimator_.needed_a_bin(sum)});
  }

  [[nodiscard]] bool surely_lacks(std::uint32_t metric) const {
    return table_.view_->is_exact && estimator_.value(form({Quantity::kValues, metric})) == 0;
  }

  [[nodiscard]] std::optional<Estimate> average(std::uint32_t metric) const {
    if (const auto found =
            estimator_.average(metric, form({Quantity::kSum, metric}),
                               form({Quantity::kValues, metric}), dependence_, table_.confidence_))
      return found;
    const detail::Totals& totals = estimator_.outline().totals[metric];
    if (!totals.has_values()) return std::nullopt;
    return Estimate{NAN, 0, totals.min, totals.max};
  }

 private:
  void check_same_values(std::uint32_t first, std::uint32_t second) const {
    for (const std::size_t column : dependence_.fixed) {
      if (estimator_.entries().column(column).ids[first] ==
          estimator_.entries().column(column).ids[second])
        continue;
      throw UsageError(fmt::format("grouped is true, but '{}' varies within a group",
                                   table_.snapshot_.schema().keys[column]));
    }
  }

  [[nodiscard]] detail::LinearForm form(Quantity quantity) const {
    detail::LinearForm sum = estimator_.sum(quantity, entries_, *table_.view_, dependence_);
    if (table_.view_->is_exact) return sum;
    // A join may repeat a bin, and could have repeated a lost key as often.
    double& most_repeats = sum.lost_weights.front().range.high;
    double repeats = 1;
    for (std::size_t at = 1; at < entries_.size(); ++at) {
      repeats = entries_[at] == entries_[at - 1] ? repeats + 1 : 1;
      most_repeats = std::max(most_repeats, repeats);
    }
    return sum;
  }

  const BinTable& table_;
  const detail::Estimator& estimator_;
  detail::KeyDependence dependence_;
  std::vector<std::uint32_t> entries_;
};

BinTable::BinTable(Snapshot snapshot, std::span<const std::string> columns, bool grouped,
                   double confidence)
    : snapshot_(std::move(snapshot)), grouped_(grouped), confidence_(confidence) {
  detail::check_confidence(confidence);
  for (const std::string& name : columns)
    columns_.push_back(detail::key_position(detail::outline_of(snapshot_), name));
  const std::set<std::size_t> read(columns_.begin(), columns_.end());
  view_ =
      &detail::whole_estimator(snapshot_).views().best_for(std::vector(read.begin(), read.end()));
}

std::size_t BinTable::size() const { return view_->entries.size(); }

std::optional<std::string_view> BinTable::value(std::size_t row, std::size_t column) const {
  if (row >= size() || column >= columns_.size())
    throw UsageError(fmt::format("the table of bins has no row {}, column {}", row, column));
  return detail::whole_estimator(snapshot_).entries().value(view_->entries[row], columns_[column]);
}

Estimate BinTable::count(std::span<const std::uint64_t> rows) const {
  return Choice(*this, rows).total({});
}

std::optional<Estimate> BinTable::sum(std::string_view metric,
                                      std::span<const std::uint64_t> rows) const {
  const Choice choice(*this, rows);
  const std::uint32_t position = detail::metric_position(detail::outline_of(snapshot_), metric);
  if (choice.surely_lacks(position)) return std::nullopt;
  return choice.total({detail::Quantity::kSum, position});
}

std::optional<Estimate> BinTable::avg(std::string_view metric,
                                      std::span<const std::uint64_t> rows) const {
  const Choice choice(*this, rows);
  const std::uint32_t position = detail::metric_position(detail::outline_of(snapshot_), metric);
  return choice.surely_lacks(position) ? std::nullopt : choice.average(position);
}

}  // namespace subsum
