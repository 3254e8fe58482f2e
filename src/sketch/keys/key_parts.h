#pragma once

#include <bit>
#include <charconv>
#include <cstring>
#include <string_view>

#include "base/text/numbers.h"
#include "base/text/short_text.h"
#include "sketch/keys/key.h"

// Helpers for both the plain and the vector path of KeyPacker.
namespace subsum::detail {

constexpr KeyRef kNullRef{0, KeyRef::tail_of(KeyRef::kNull)};

/// Copies any text, without a call unless it is long.
[[gnu::always_inline]] inline void copy_text(char* out, std::string_view text) {
  if (text.size() <= 16) return copy_short_text(out, text);
  if (text.size() > kLongestInPieces) {
    std::memcpy(out, text.data(), text.size());
    return;
  }
  for (const std::size_t at : pieces_of(text.size())) std::memcpy(out + at, text.data() + at, 16);
}

/// Writes one value of a key of several columns, and returns its end.
[[gnu::always_inline]] inline char* put_value(char* out, std::string_view text) {
  std::size_t header = text.size() + 1;
  for (; header >= 0x80; header >>= 7) *out++ = static_cast<char>(header | 0x80);
  *out++ = static_cast<char>(header);
  copy_text(out, text);
  return out + text.size();
}

char* put_value(char* out, std::integral auto number) {
  char* end = std::to_chars(out + 1, out + 1 + kMaxDigits, number).ptr;
  *out = static_cast<char>(end - out);
  return end;
}

inline char* put_null(char* out) {
  *out = 0;
  return out + 1;
}

// These fill a ref in place, because copying one that was just built stalls on its own stores.

[[gnu::always_inline]] inline void set_text(KeyRef& ref, std::string_view text) {
  if (text.size() > KeyRef::kLongestShort) {
    ref.head = std::bit_cast<std::uintptr_t>(text.data());
    ref.tail = KeyRef::tail_of(KeyRef::kLong) + text.size();
  } else {
    ref.head = 0;
    ref.tail = KeyRef::tail_of(text.size());
    copy_short_text(reinterpret_cast<char*>(&ref), text);
  }
}

[[gnu::always_inline]] inline bool starts_as_number(std::string_view text) {
  return !text.empty() && text.front() <= '9' && (text.front() >= '0' || text.front() == '-');
}

/// For a key of one column: sets the ref and returns true if the text spells an integer. Otherwise
/// the ref is unchanged.
[[gnu::always_inline]] inline bool set_if_integer(KeyRef& ref, std::string_view text) {
  if (!starts_as_number(text)) return false;
  const auto number = canonical_integer(text);
  if (number) ref = PackedKey::integer(static_cast<std::uint64_t>(*number)).ref;
  return number.has_value();
}

}  // namespace subsum::detail
