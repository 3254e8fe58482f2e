#pragma once

#include "sketch/state/contents.h"
#include "store/envelope.h"

namespace subsum::detail {

/// Adds the MARG and STRA sections, if the contents need them.
void write_margins_and_strata(Draft& draft, const Contents& contents);

/// The contents must have everything else. `bytes_left` is what remains of `Body::most_bytes`.
void read_margins_and_strata(Sections& sections, std::uint64_t bytes_left, Contents& contents);

}  // namespace subsum::detail
