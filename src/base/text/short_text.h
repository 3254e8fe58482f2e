#pragma once

#include <cassert>
#include <cstring>
#include <string_view>

namespace subsum::detail {

/// Copies text of up to 16 bytes. Two overlapping moves beat a call to memcpy.
[[gnu::always_inline]] inline void copy_short_text(char* out, std::string_view text) {
  assert(text.size() <= 16);
  const char* in = text.data();
  const std::size_t size = text.size();
  if (size >= 8) {
    std::memcpy(out, in, 8);
    std::memcpy(out + size - 8, in + size - 8, 8);
  } else if (size >= 4) {
    std::memcpy(out, in, 4);
    std::memcpy(out + size - 4, in + size - 4, 4);
  } else if (size > 0) {
    out[0] = in[0];
    out[size / 2] = in[size / 2];
    out[size - 1] = in[size - 1];
  }
}

}  // namespace subsum::detail
