#pragma once

#include <algorithm>
#include <memory_resource>
#include <span>
#include <string_view>
#include <vector>

namespace subsum::detail {

/// Cheap storage for text, which stays where it is until `clear`.
class TextArena {
 public:
  char* allocate(std::size_t size) { return static_cast<char*>(memory_.allocate(size, 1)); }

  std::string_view copy(std::string_view text) {
    char* out = allocate(text.size());
    std::ranges::copy(text, out);
    return {out, text.size()};
  }

  /// Points each text at a copy of itself, faster than `copy` would.
  void copy_all(std::span<std::string_view> texts) {
    std::size_t total = 0;
    for (const std::string_view text : texts) total += text.size();
    char* out = allocate(total);
    for (std::string_view& text : texts) {
      std::ranges::copy(text, out);
      text = {out, text.size()};
      out += text.size();
    }
  }

  void clear() { memory_.release(); }

 private:
  std::vector<char> first_block_ = std::vector<char>(32 << 10);
  std::pmr::monotonic_buffer_resource memory_{first_block_.data(), first_block_.size()};
};

}  // namespace subsum::detail
