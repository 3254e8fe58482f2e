#pragma once

#include <span>
#include <vector>

#include "sketch/keys/key_packer.h"
#include "sketch/keys/key_values.h"

namespace subsum::detail {

/// Makes keys of some of the columns of other keys.
class KeyNarrower {
 public:
  /// The keys have `width` columns, and `columns` is ascending. The result borrows from `key` and
  /// from this object, until the next call.
  PackedKey narrow(const PackedKey& key, std::size_t width, std::span<const std::size_t> columns) {
    if (columns.size() == width) return key;
    const char* cursor = text_of(key.ref).data();
    values_.clear();
    for (std::size_t column = 0; values_.size() < columns.size(); ++column) {
      const std::string_view value = take_value(cursor);
      if (column == columns[values_.size()])
        values_.push_back(value.data() == nullptr ? Value(std::nullopt) : Value(value));
    }
    return packer_.pack(values_);
  }

 private:
  KeyPacker packer_;
  std::vector<Value> values_;
};

}  // namespace subsum::detail
