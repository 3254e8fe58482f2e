#pragma once

#include "sketch/state/contents.h"
#include "store/envelope.h"

namespace subsum::detail {

void write_provenance(ByteWriter& body, const Provenance& provenance);

/// The contents must have their bins.
void read_provenance(Sections& sections, Contents& contents);

}  // namespace subsum::detail
