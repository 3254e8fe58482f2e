#pragma once

#include <cstdint>
#include <span>

#include "base/random.h"

namespace subsum::detail {

/// The seed of one worker of a job, or of one of its threads. Each gets a random stream of its own,
/// so that their errors are independent even if they hold equal rows.
inline std::uint64_t worker_seed(std::uint64_t job_seed, std::span<const std::uint64_t> worker,
                                 std::size_t thread = 0) {
  Random seeds(job_seed);
  for (const std::uint64_t number : worker) seeds.mix(number);
  for (; thread > 0; --thread) seeds.next();
  return seeds.next();
}

}  // namespace subsum::detail
