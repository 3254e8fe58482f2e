#pragma once

#include <vector>

#include "base/text/value_kinds.h"
#include "sketch/keys/coded_keys.h"
#include "store/lists/integer_lists.h"

namespace subsum::detail {

/// Keys as a file has them: a sorted dictionary for each column, and rows of ids in ascending
/// order.
struct KeyTable {
  /// In the file's order of columns and of keys.
  std::vector<IdColumn> columns = {};

  /// For each column in the schema's order, the kinds of its values.
  std::vector<ValueKinds> kinds;

  /// The position in the KeyList of each key in the file. Only a writer needs it.
  std::vector<std::uint32_t> order = {};

  /// For a reader: the position in the schema of each of `columns`, and by that, its values.
  std::vector<std::size_t> positions = {};
  std::vector<Dictionary> dictionaries = {};

  /// The length of all the values of all the keys.
  std::uint64_t text_bytes = 0;

  /// Moves out what was read.
  [[nodiscard]] CodedKeys coded() &&;
};

/// Writes distinct keys of `columns` columns. Their number is not written.
KeyTable write_keys(ByteWriter& writer, const KeyList& keys, std::size_t columns);

/// Reads `count` keys, with the values of the ascending `wanted` columns. Throws Error unless they
/// are distinct, and the text of those columns is at most `most_bytes` long.
KeyTable read_keys(ByteReader& reader, std::size_t count, std::size_t columns,
                   std::span<const std::size_t> wanted, std::uint64_t most_bytes);

}  // namespace subsum::detail
