#pragma once

#include <cstdint>
#include <span>

#include "study/samples.h"

namespace subsum::study {

/// The unbiased Algorithm 1 on a stream in which key i is one run of `runs[i]` rows.
///
/// The result has exactly the distribution of the real algorithm's, but the work follows the keys
/// and the smallest count rather than the rows. Misses that change no label are skipped in one
/// geometric draw, and tied bins are interchangeable, so which of them were raised is left open.
Sample algorithm_1_on_runs(std::span<const std::uint64_t> runs, std::size_t bins,
                           std::uint64_t seed);

/// The deterministic variant, in which a whole run goes to a smallest bin.
Sample deterministic_on_runs(std::span<const std::uint64_t> runs, std::size_t bins);

}  // namespace subsum::study
