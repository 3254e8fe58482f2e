#pragma once

#include <span>
#include <vector>

#include "store/bytes.h"

namespace subsum::detail {

using Integers = std::vector<std::uint64_t>;

/// One key column of some bins. Each value is its position in the column's dictionary.
struct IdColumn {
  std::vector<std::uint32_t> ids;
  std::uint32_t distinct = 0;
};

/// Columns that a list may follow, as a price follows its product. They have an id for each item.
using Guides = std::span<const IdColumn>;

/// A written list, and an estimate of its size once compressed.
struct CodedList {
  ByteWriter bytes = {};
  double bits = 0;
};

/// Writes integers in whichever of the format's layouts should compress best. Their number is not
/// written. `are_dense` says that they take most values up to their greatest, which saves time.
CodedList code_integers(std::span<const std::uint64_t> integers, Guides guides = {},
                        bool are_dense = false);

inline void write_integers(ByteWriter& writer, std::span<const std::uint64_t> integers,
                           Guides guides = {}) {
  writer.append(code_integers(integers, guides).bytes);
}

Integers read_integers(ByteReader& reader, std::size_t count, Guides guides = {});

}  // namespace subsum::detail
