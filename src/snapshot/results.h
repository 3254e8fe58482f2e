#pragma once

#include <string>

#include "estimate/estimator.h"
#include "subsum/table.h"

namespace subsum::detail {

constexpr std::string_view kRepeatedRowsNote =
    "some rows are counted more than once: a sketch was given twice, or beside a merge that has it";

std::string crowded_strata_note(const Outline& contents);

/// Adds a column. A name that is taken gets a number: `rank`, then `rank_2`.
void add_value_column(Result& result, const std::string& name, Result::Column::Type type);

/// Adds the columns `name`, `name_low` and `name_high`, numbered together if one is taken.
void add_estimate_columns(Result& result, const std::string& name, Result::Column::Type type);

/// Adds the note that says below what size groups may be missing, unless none can be. `missing` is
/// the total of such a group.
void note_missing_groups(Result& result, const Estimator& estimator, const LinearForm& missing,
                         double confidence);

/// Adds a note if any column has `noise_rows`.
void note_noise(Result& result);

/// What an estimate reads.
struct SampledRead {
  /// The cells of a whole margin that its rows may be in.
  struct Passed {
    const View* view;
    std::span<const std::uint32_t> cells;
  };

  const KeyDependence* dependence;
  std::vector<Passed> passed = {};
};

/// If the result is noisy, names the options that would settle it.
void note_remedy(Result& result, const Estimator& estimator, std::span<const SampledRead> sampled);

/// See Snapshot::warnings.
std::vector<std::string> row_faults(const Outline& contents);

/// Adds those as notes.
void note_row_faults(Result& result, const Estimator& estimator);

}  // namespace subsum::detail
