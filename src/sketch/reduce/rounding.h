#pragma once

#include <optional>

#include "sketch/state/scaling.h"

namespace subsum::detail {

/// Rounds what sampling added to a few binary digits, at random, so that it takes few bytes. Every
/// estimate keeps its expectation, and the counts keep their sum. Counted sums and bins that were
/// never scaled do not change. Returns the scaling that now gives the lanes, bit for bit.
Scaling round_bins(Contents& contents);

/// The scaling that gives the lanes bit for bit, if they are as `round_bins` leaves them.
std::optional<Scaling> recover_scaling(const Contents& contents);

}  // namespace subsum::detail
