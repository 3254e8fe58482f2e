#pragma once

#include <optional>

#include "sketch/state/scaling.h"
#include "store/envelope.h"
#include "store/key_table.h"

// The sections that hold the bins' numbers, in the order of a KeyTable.
namespace subsum::detail {

/// With a scaling, which must give the lanes, it writes that in place of their extras and
/// variances.
void write_lanes(ByteWriter& body, const Bins& bins, const KeyTable& keys,
                 const std::optional<Scaling>& scaling);

/// The contents must have their totals, steps and keys. The numbers are not checked.
void read_lanes(Sections& sections, const KeyTable& keys, Contents& contents);

}  // namespace subsum::detail
