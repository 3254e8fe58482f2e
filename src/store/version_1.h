#pragma once

#include "sketch/state/contents.h"
#include "store/envelope.h"

namespace subsum::detail {

/// Reads the KEYS and BINS sections of format version 1. The bins' numbers are not checked.
void read_version_1_bins(Sections& sections, Contents& contents);

}  // namespace subsum::detail
