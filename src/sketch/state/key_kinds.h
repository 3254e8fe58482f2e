#pragma once

#include <span>

#include "base/text/value_kinds.h"
#include "subsum/batch.h"

// A key column's type in SQL must not depend on which bins survive, so each row that finds no bin
// adds to its kinds. A column that has a word is text whatever else it has, so its later values are
// not looked at.
namespace subsum::detail {

void add_kind(ValueKinds& kinds, const Value& value);

/// The same for some rows of the block that starts at `first`.
void add_kinds(ValueKinds& kinds, const KeyColumn& column, std::size_t first,
               std::span<const std::uint32_t> rows);

/// The kinds among `all` that decide a column's type and that its `kept` values do not show.
ValueKinds lost_kinds(ValueKinds all, ValueKinds kept);

}  // namespace subsum::detail
