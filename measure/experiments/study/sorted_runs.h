#pragma once

#include <cstdint>
#include <span>

#include "study/samples.h"

namespace subsum::study {

/// The unbiased Algorithm 1 on a stream in which key i is one run of `runs[i]` rows.
///
/// The result has exactly the real algorithm's distribution, but the work grows with the number of
/// keys and the smallest count, not with the rows. Misses that change no label are skipped in one
/// geometric draw. Tied bins are interchangeable, so it tracks only how many were incremented.
Sample algorithm_1_on_runs(std::span<const std::uint64_t> runs, std::size_t bins,
                           std::uint64_t seed);

/// The deterministic variant, in which a whole run goes to a smallest bin.
Sample deterministic_on_runs(std::span<const std::uint64_t> runs, std::size_t bins);

}  // namespace subsum::study
