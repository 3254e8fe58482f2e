#pragma once

#include <string>

#include "sketch/state/contents.h"
#include "store/envelope.h"

namespace subsum::detail {

/// The body of a file, from contents that fit their bin limit.
std::string write_sections(const Contents& contents);

/// Checks everything that the engine and the estimator rely on, since a checksum can be forged.
Contents read_sections(Sections& sections);

}  // namespace subsum::detail
