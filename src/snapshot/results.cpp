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

// Some row is noise, or has an interval that is wider than its estimate is large.
bool is_noisy(const Result& result) {
  for (std::size_t column = 0; column < result.columns.size(); ++column) {
    if (result.columns[column].role != Role::kEstimate) continue;
    const auto is_wide = [&](const std::vector<Cell>& row) {
      const auto* value = std::get_if<double>(&row[column]);
      const auto* low = std::get_if<double>(&row[column + 1]);
      const auto* high = std::get_if<double>(&row[column + 2]);
      return low != nullptr && high != nullptr &&
             *high - *low > (value != nullptr ? std::abs(*value) : 0);
    };
    if (!result.columns[column].noise_rows.empty() || std::ranges::any_of(result.rows, is_wide))
      return true;
  }
  return false;
}

// Times are kept by the month, the day or the hour, if the question allows.
MarginShape least_shape_for(const KeyDependence& read, const Outline& sketch) {
  MarginShape shape{read.columns};
  for (const auto& [column, cuts] : read.cuts) {
    const auto own = sketch.key_bucket(column);
    for (const Bucket bucket :
         {Bucket{TimeUnit::kHour}, Bucket{TimeUnit::kDay}, Bucket{TimeUnit::kMonth}}) {
      const bool is_coarser = own ? own->fits_in(bucket) && !bucket.fits_in(*own)
                                  : sketch.key_profiles[column].kinds.has_only(ValueKinds::kTime);
      if (is_coarser && cuts.spare(bucket)) shape.buckets[column] = bucket;
    }
  }
  return shape;
}

// Chao's estimate of how many cells the shape has at least, from those that have one or two bins.
// Times in coarser buckets are left out.
double least_cells(const MarginShape& shape, const CodedBins& bins) {
  ColumnSet columns = shape.columns;
  std::erase_if(columns, [&](std::size_t column) { return shape.buckets.contains(column); });
  const Numbering cells = number_keys(bins.keys, columns, bins.size());
  std::vector<std::size_t> sizes(cells.firsts.size());
  for (const std::uint32_t cell : cells.ids) ++sizes[cell];
  const auto once = static_cast<double>(std::ranges::count(sizes, 1));
  const auto twice = static_cast<double>(std::ranges::count(sizes, 2));
  return static_cast<double>(sizes.size()) + once * (once - 1) / (2 * (twice + 1));
}

// A column, and the rows under which a value of it would gain from a stratum.
struct Stratifying {
  std::size_t column;
  double rare_rows;
};

// That with the fewest values, among those that have rare ones in the question, and room for a
// stratum for each.
std::optional<Stratifying> column_to_stratify(const SampledRead& read, const Estimator& estimator) {
  const Outline& sketch = estimator.outline();
  std::optional<Stratifying> best;
  std::size_t fewest = most_strata(sketch) + 1;
  for (const std::size_t column : read.dependence->columns) {
    const View& view = estimator.views().best_for({&column, 1});
    if (!view.is_exact || view.entries.size() >= fewest || sketch.key_bucket(column)) continue;
    // A stratum is sure of twice the bins that so many rows would get.
    const double rare_rows = sketch.count() / (4 * static_cast<double>(view.entries.size()));
    const auto is_rare = [&](std::uint32_t cell) {
      const std::vector<std::uint32_t>& ids = estimator.entries().column(column).ids;
      const auto allows = [&](const SampledRead::Passed& passed) {
        return !std::ranges::binary_search(passed.view->columns, column) ||
               std::ranges::any_of(passed.cells,
                                   [&](std::uint32_t own) { return ids[own] == ids[cell]; });
      };
      return estimator.entries()[cell].estimate(kCountLane) < rare_rows &&
             std::ranges::all_of(read.passed, allows);
    };
    if (std::ranges::none_of(view.entries, is_rare)) continue;
    best = {column, rare_rows};
    fewest = view.entries.size();
  }
  return sketch.strata.empty() && sketch.can_stratify() ? best : std::nullopt;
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
      "smaller",
      result.rows.size() == 1 ? "this row"
                              : fmt::format("{} of the {} rows", rows.size(), result.rows.size())));
}

void note_remedy(Result& result, const Estimator& estimator, std::span<const SampledRead> sampled) {
  const Outline& sketch = estimator.outline();
  if (sampled.empty() || sketch.biased() || !is_noisy(result)) return;
  const SampledRead& read = *std::ranges::max_element(
      sampled, {}, [](const SampledRead& one) { return one.dependence->columns.size(); });
  const MarginShape shape = least_shape_for(*read.dependence, sketch);
  std::vector<std::string> remedies;
  if (std::ranges::none_of(sketch.named_margins,
                           [&](const MarginShape& own) { return own.covers(shape); })) {
    const bool may_fit =
        least_cells(shape, estimator.entries().bins()) <= static_cast<double>(sketch.named_limit());
    remedies.push_back(fmt::format(may_fit ? fmt::runtime("--exact {}, which keeps up to {} cells")
                                           : fmt::runtime("--exact {}, whose {} cells would hold "
                                                          "only its heavy values"),
                                   name_of(shape, sketch), sketch.named_limit()));
  }
  if (const auto found = column_to_stratify(read, estimator)) {
    remedies.push_back(fmt::format("--stratify {}, for its values with under {:.0f} rows",
                                   sketch.schema.keys[found->column], std::ceil(found->rare_rows)));
  }
  remedies.emplace_back("more --bins");
  result.notes.push_back(
      fmt::format("to settle such an answer, build with {}", fmt::join(remedies, "; or ")));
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
