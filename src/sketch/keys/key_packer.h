#pragma once

#include <span>
#include <string>

#include "sketch/keys/key_hash.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// Turns one row's values into a packed key. This is the plain path, which `RowKeys` must agree
/// with.
class KeyPacker {
 public:
  /// The key borrows from the values, or from a buffer that the next call reuses.
  PackedKey pack(std::span<const Value> values);

 private:
  KeyHash hash_;
  std::string buffer_;
};

}  // namespace subsum::detail
