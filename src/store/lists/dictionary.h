#pragma once

#include <span>

#include "base/text/value_kinds.h"
#include "sketch/keys/dictionary.h"
#include "store/bytes.h"

// The distinct values of one key column, in the order of ValueOrder. NULL has a null data pointer.
namespace subsum::detail {

/// Returns the kinds of the values.
ValueKinds write_dictionary(ByteWriter& writer, std::span<const std::string_view> values);

struct StoredDictionary {
  std::uint32_t size = 0;
  Dictionary values = {};
  ValueKinds kinds = {};
};

/// Throws Error if the values are out of order, or beyond either limit. If they are not wanted, it
/// only finds their number.
StoredDictionary read_dictionary(ByteReader& reader, std::size_t most_values,
                                 std::uint64_t most_bytes, bool is_wanted);

}  // namespace subsum::detail
