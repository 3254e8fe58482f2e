#pragma once

#include <string>

#include "sketch/state/contents.h"
#include "store/envelope.h"

namespace subsum::detail {

/// Returns the body of a file. The contents must already fit their bin limit.
std::string write_sections(const Contents& contents);

/// Reads a body. It checks everything that the engine and the estimator rely on, since a checksum
/// can be forged.
Contents read_sections(Sections& sections);

}  // namespace subsum::detail
