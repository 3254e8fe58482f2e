#include "snapshot/results.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "sketch/state/strata.h"

namespace subsum::detail {
namespace {

using Role = Result::Column::Role;

std::string free_name(const Result& result, const std::string& name,
                      std::initializer_list<const char*> suffixes) {
  for (int number = 1;; ++number) {
    std::string candidate = number == 1 ? name : fmt::format("{}_{}", name, number);
    const auto taken = [&](const char* suffix) {
      return std::ranges::count(result.columns, candidate + suffix, &Result::Column::name) > 0;
    };
    if (std::ranges::none_of(suffixes, taken)) return candidate;
  }
}

}  // namespace

std::string crowded_strata_note(const Outline& contents) {
  return fmt::format("strata are limited to {}, and the other values share one; each needs {} bins",
                     contents.strata.values.size(), kBinsPerStratum);
}

void add_value_column(Result& result, const std::string& name, Result::Column::Type type) {
  result.columns.push_back({free_name(result, name, {""}), Role::kValue, type});
}

void add_estimate_columns(Result& result, const std::string& name, Result::Column::Type type) {
  const std::string base = free_name(result, name, {"", "_low", "_high"});
  result.columns.insert(result.columns.end(), {{base, Role::kEstimate, type},
                                               {base + "_low", Role::kLow, type},
                                               {base + "_high", Role::kHigh, type}});
}

void note_noise(Result& result) {
  std::set<std::size_t> rows;
  for (const Result::Column& column : result.columns)
    rows.insert(column.noise_rows.begin(), column.noise_rows.end());
  if (rows.empty()) return;
  result.notes.push_back(fmt::format(
      "{} cannot be told from noise: so few rows were sampled there that the truth may be far "
      "smaller. Group more coarsely, or build with more bins or fewer key columns",
      result.rows.size() == 1 ? "this row"
                              : fmt::format("{} of the {} rows", rows.size(), result.rows.size())));
}

std::vector<std::string> row_faults(const Outline& contents) {
  std::vector<std::string> faults;
  if (contents.provenance.repeats_rows) faults.emplace_back(kRepeatedRowsNote);
  if (const std::uint64_t skipped = contents.skipped) {
    faults.push_back(fmt::format("{} bad {} skipped when the sketch was built, and {} in no answer",
                                 skipped, skipped == 1 ? "row was" : "rows were",
                                 skipped == 1 ? "is" : "are"));
  }
  return faults;
}

void note_row_faults(Result& result, const Estimator& estimator) {
  std::ranges::move(row_faults(estimator.outline()), std::back_inserter(result.notes));
}

void note_missing_groups(Result& result, const Estimator& estimator, const LinearForm& missing,
                         double confidence) {
  if (missing.lost_weights.empty()) return;
  const Quantity quantity = missing.lost_weights.front().quantity;
  if (estimator.outline().biased()) {
    result.notes.push_back(fmt::format(
        "Misra-Gries counts are too low, by up to {} for each key; the bounds are certain",
        estimator.outline().steps[kCountLane]));
    return;
  }
  const double size = estimator.estimate(missing, {}, confidence).high;
  LinearForm rows = missing;
  rows.lost_weights = {{{}, exactly(1)}};
  if (estimator.estimate(rows, {}, confidence).high == 0) return;
  if (estimator.outline().strata.is_crowded)
    result.notes.push_back(crowded_strata_note(estimator.outline()));
  const std::string amount =
      size < 10 ? fmt::format("{:.2g}", size) : fmt::format("{:.0f}", std::ceil(size));
  const std::string what =
      quantity.kind == Quantity::kSum
          ? fmt::format("whose {} sums to about {} or less",
                        estimator.outline().schema.metrics[quantity.metric], amount)
          : fmt::format("of about {} rows or fewer", amount);
  result.notes.push_back(
      fmt::format("intervals are {:.6g}%; groups {} may be missing", 100 * confidence, what));
}

}  // namespace subsum::detail
