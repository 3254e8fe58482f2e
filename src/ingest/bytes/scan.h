#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace subsum::detail {

/// What one pass over some text can tell.
struct TextSummary {
  std::size_t newlines = 0;
  bool has_quote = false;
  bool is_ascii = true;
};

TextSummary summarize_text(std::string_view text, char newline);

/// The offsets of every byte equal to `first` or `second`, in a prefix of `storage`, which grows
/// as needed. The text must be under 4 GB.
std::span<std::uint32_t> find_bytes(std::string_view text, char first, char second,
                                    std::vector<std::uint32_t>& storage);

/// True if a space is next to a delimiter or a line end, or starts the text.
bool has_padding(std::string_view text, char delimiter);

}  // namespace subsum::detail
