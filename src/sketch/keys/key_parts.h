#pragma once

#include <bit>
#include <charconv>
#include <cstring>
#include <string_view>

#include "base/text/numbers.h"
#include "base/text/short_text.h"
#include "sketch/keys/key.h"
#include "sketch/keys/key_values.h"

// Puts keys together and takes them apart, for both the plain and the vector path.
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

/// The text of a ref that is neither NULL nor an integer. Short text is borrowed from the ref.
[[gnu::always_inline]] inline std::string_view text_of(const KeyRef& ref) {
  if (ref.is_long()) return {ref.long_text(), ref.long_size()};
  return {reinterpret_cast<const char*>(&ref), ref.kind()};
}

/// Sixteen bytes, of which the first `size` have every bit set, and the others none.
inline const std::uint8_t* mask_of_first(std::size_t size) {
  alignas(32) static constexpr std::array<std::uint64_t, 4> kMasks{UINT64_MAX, UINT64_MAX, 0, 0};
  return reinterpret_cast<const std::uint8_t*>(kMasks.data()) + sizeof(KeyRef) - size;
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

/// Sets the ref of a key of one column. For NULL, the view's data pointer is null.
[[gnu::always_inline]] inline void set_value(KeyRef& ref, std::string_view value) {
  if (value.data() == nullptr) {
    ref = kNullRef;
  } else if (!set_if_integer(ref, value)) {
    set_text(ref, value);
  }
}

/// Calls `use(column, ref)` for each value of a key of `width` columns, with the ref that it would
/// have as a key of one column. Long text is borrowed from where the key has it.
template <typename Use>
void for_each_ref(const KeyRef& key, std::size_t width, Use use) {
  if (width == 1) return use(0, key);
  const char* cursor = text_of(key).data();
  for (std::size_t column = 0; column < width; ++column) {
    KeyRef ref{};
    set_value(ref, take_value(cursor));
    use(column, ref);
  }
}

}  // namespace subsum::detail
