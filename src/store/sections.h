#pragma once

#include <optional>

#include "sketch/state/scaling.h"
#include "store/envelope.h"

namespace subsum::detail {

/// The contents must already fit their bin limit. A scaling must give their lanes. Without one,
/// every number is written in full.
Draft write_sections(const Contents& contents, const std::optional<Scaling>& scaling);

/// Reads all but the bins, the margins and what depends on them: the kinds of the keys that were
/// kept, the limit on margins, and the origins that version 1.1 wrote.
Outline read_outline(Sections& sections, std::uint64_t& bytes_left);

/// Reads all the sections of a body. It checks everything that the engine and the estimator rely
/// on, since a checksum can be forged.
Contents read_sections(const Body& body, Sections& sections);

}  // namespace subsum::detail
