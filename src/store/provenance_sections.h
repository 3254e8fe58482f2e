#pragma once

#include "sketch/state/contents.h"
#include "store/envelope.h"

namespace subsum::detail {

void write_provenance(ByteWriter& body, const Provenance& provenance);

/// The contents must have their bins.
void read_provenance(Sections& sections, Provenance& provenance);

/// Whether the origins that version 1.1 wrote count depends on the bins, so they are read last.
void read_older_origins(Sections& sections, Contents& contents);

}  // namespace subsum::detail
