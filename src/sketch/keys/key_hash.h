#pragma once

#include <xxhash.h>

#include <array>
#include <cstdint>

#include "base/random.h"
#include "sketch/keys/key_parts.h"

namespace subsum::detail {

/// A random seed for hashes, so that nobody can craft keys that collide. No result depends on it.
inline std::uint64_t process_secret() {
  static const std::uint64_t secret = fresh_seed();
  return secret;
}

/// The hash of one column's value. For NULL, the view's data pointer is null.
inline std::uint64_t hash_of_value(std::string_view value) {
  return value.data() == nullptr
             ? process_secret()
             : XXH3_64bits_withSeed(value.data(), value.size(), process_secret());
}

/// Computes a key's `word` (see PackedKey) from its columns' refs. XXH3 branches on the length,
/// which is unpredictable for real keys. So values of up to 48 bytes use one of its two mixing
/// steps a fixed number of times instead.
class KeyHash {
 public:
  KeyHash() {
    Random random(process_secret());
    for (std::uint64_t& secret : secrets_) secret = random.next();
  }

  /// For a key of one column.
  std::uint64_t operator()(const KeyRef& ref) const {
    return ref.is_long() ? of_long(ref) : of_short(ref);
  }

  std::uint64_t operator()(const KeyRef& key, std::size_t width) const {
    if (width == 1) return (*this)(key);
    std::uint64_t word = 0;
    for_each_ref(key, width, [&](std::size_t /*column*/, const KeyRef& ref) {
      word = then(word, (*this)(ref));
    });
    return word;
  }

  /// The word of several columns starts at 0, and takes in each one's word in turn.
  [[nodiscard, gnu::always_inline]] std::uint64_t then(std::uint64_t before,
                                                       std::uint64_t column) const {
    return halves((before + column) ^ columns_secret()) + before + column;
  }

  /// For any key but a long one. This and `then` have no 128-bit product, so that vectors can do
  /// the same.
  [[nodiscard, gnu::always_inline]] std::uint64_t of_short(const KeyRef& ref) const {
    const std::uint64_t hash = halves(ref.head ^ head_secret()) + halves(ref.tail ^ tail_secret());
    return ref.tail == KeyRef::tail_of(KeyRef::kInteger) ? ref.head : hash + ref.head;
  }

  [[nodiscard, gnu::always_inline]] std::uint64_t of_long(const KeyRef& ref) const {
    const char* const text = ref.long_text();
    if (ref.long_size() > kLongestInPieces) return of_any_length(text, ref.long_size());
    std::uint64_t hash = ref.tail;
    for (std::size_t piece = 0; const std::size_t at : pieces_of(ref.long_size()))
      hash += fold(word_at(text + at), word_at(text + at + 8), piece++);
    return hash;
  }

  [[nodiscard]] std::uint64_t head_secret() const { return secrets_[0]; }
  [[nodiscard]] std::uint64_t tail_secret() const { return secrets_[1]; }
  [[nodiscard]] std::uint64_t columns_secret() const { return secrets_[2]; }

 private:
  [[gnu::always_inline]] static std::uint64_t halves(std::uint64_t word) {
    return (word & 0xffffffff) * (word >> 32);
  }

  [[nodiscard]] std::uint64_t fold(std::uint64_t low, std::uint64_t high, std::size_t piece) const {
    const __uint128_t product =
        __uint128_t{low ^ secrets_[2 * piece]} * (high ^ secrets_[2 * piece + 1]);
    return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64);
  }

  [[nodiscard, gnu::noinline]] std::uint64_t of_any_length(const char* text,
                                                           std::size_t size) const {
    return XXH3_64bits_withSeed(text, size, secrets_[0]);
  }

  std::array<std::uint64_t, 6> secrets_;
};

}  // namespace subsum::detail
