#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace subsum::detail {

static_assert(std::endian::native == std::endian::little, "text is read as words");

/// The 16-byte form of a key, "ref" for short. It holds NULL, an integer or up to 15 bytes of text
/// in place, and points to longer text. So most comparisons read nothing else.
///
/// A key of one column is NULL, the 64-bit integer that it spells, or its text. A key of several
/// columns is always text: for each value, a varint (0 for NULL, else the length plus one) and then
/// the value's own text.
struct KeyRef {
  /// Stored in the last byte. A value up to kLongestShort means short text and is its length. The
  /// text then starts at the first byte of the ref.
  enum Kind : std::uint8_t {
    kLongestShort = 15,
    kInteger,  ///< `head` is its value.
    kNull,
    kLong,  ///< `head` locates the text, and the rest of `tail` is its length.
  };

  std::uint64_t head;
  std::uint64_t tail;

  static constexpr std::uint64_t tail_of(std::uint64_t kind) { return kind << 56; }

  [[nodiscard]] Kind kind() const { return static_cast<Kind>(tail >> 56); }
  [[nodiscard]] bool is_long() const { return tail >= tail_of(kLong); }
  [[nodiscard]] std::size_t long_size() const {
    assert(is_long());
    return tail - tail_of(kLong);
  }

  /// The text of a long key. `head` must be an address, which it is except in the refs that a
  /// KeyList stores, where it is an offset.
  [[nodiscard]] const char* long_text() const { return std::bit_cast<const char*>(head); }
};

/// The offsets of three overlapping 16-byte pieces that cover any text of 16 to 48 bytes, so that
/// it can be read without branching on its length.
constexpr std::size_t kLongestInPieces = 48;
inline std::array<std::size_t, 3> pieces_of(std::size_t size) {
  assert(size >= 16 && size <= kLongestInPieces);
  return {0, size / 2 - 8, size - 16};
}

inline std::uint64_t word_at(const char* text) {
  std::uint64_t word = 0;
  std::memcpy(&word, text, sizeof word);
  return word;
}

/// Whether two refs hold the same key. Any long text of `ours` is at `base` plus its `head`.
[[gnu::always_inline]] inline bool same_key(const KeyRef& ours, const KeyRef& theirs,
                                            std::uintptr_t base = 0) {
  if (!theirs.is_long()) return ((ours.head ^ theirs.head) | (ours.tail ^ theirs.tail)) == 0;
  if (ours.tail != theirs.tail) return false;
  const char* const left = std::bit_cast<const char*>(base + ours.head);
  const char* const right = theirs.long_text();
  const std::size_t size = theirs.long_size();
  if (size > kLongestInPieces) return std::memcmp(left, right, size) == 0;
  std::uint64_t difference = 0;
  for (const std::size_t at : pieces_of(size)) {
    difference |= (word_at(left + at) ^ word_at(right + at)) |
                  (word_at(left + at + 8) ^ word_at(right + at + 8));
  }
  return difference == 0;
}

/// A key in the form that the bin table looks up. It borrows any long text.
struct PackedKey {
  KeyRef ref;

  /// An integer key's value. For any other key, a hash seeded with `process_secret`.
  std::uint64_t word;

  static PackedKey integer(std::uint64_t value) {
    return {{value, KeyRef::tail_of(KeyRef::kInteger)}, value};
  }
};

/// Dense storage for packed keys.
class KeyList {
 public:
  [[nodiscard]] std::size_t size() const { return words_.size(); }
  [[nodiscard]] const std::uint64_t* words() const { return words_.data(); }

  /// True when every key is an integer, so that equal words mean equal keys.
  [[nodiscard]] bool only_integers() const { return key_refs_.empty(); }

  /// The stored refs, and the address that their long text is relative to. There are no refs while
  /// `only_integers` is true.
  [[nodiscard]] const KeyRef* key_refs() const { return key_refs_.data(); }
  [[nodiscard]] std::uintptr_t base() const { return std::bit_cast<std::uintptr_t>(arena_.data()); }

  [[nodiscard]] bool has_long_text() const { return !arena_.empty(); }
  [[gnu::always_inline]] void prefetch_long_text(const KeyRef& ref) const {
    const char* const text = arena_.data() + (ref.is_long() ? ref.head : 0);
    __builtin_prefetch(text);
    __builtin_prefetch(text + (ref.is_long() ? ref.long_size() : 0));
  }

  PackedKey operator[](std::size_t index) const {
    if (only_integers()) return PackedKey::integer(words_[index]);
    const KeyRef& ref = key_refs_[index];
    return {{ref.head + (ref.is_long() ? base() : 0), ref.tail}, words_[index]};
  }

  [[nodiscard]] bool holds(std::size_t index, const KeyRef& key) const {
    return only_integers() ? key.kind() == KeyRef::kInteger && key.head == words_[index]
                           : same_key(key_refs_[index], key, base());
  }

  /// The text of a key, which must not be an integer or NULL.
  [[nodiscard]] std::string_view text(std::size_t index) const {
    assert(!only_integers());
    assert(key_refs_[index].is_long() || key_refs_[index].kind() <= KeyRef::kLongestShort);
    const KeyRef& ref = key_refs_[index];
    if (ref.is_long()) return {arena_.data() + ref.head, ref.long_size()};
    return {reinterpret_cast<const char*>(&ref), ref.kind()};
  }

  void push_back(const PackedKey& key) {
    if (key.ref.kind() != KeyRef::kInteger || !only_integers()) push_ref(key.ref);
    words_.push_back(key.word);
  }

  void reserve(std::size_t keys) {
    words_.reserve(keys);
    key_refs_.reserve(keys);
  }

  /// Makes room for so many keys like those that it has.
  void reserve_like(std::size_t keys) {
    words_.reserve(keys);
    if (!only_integers()) key_refs_.reserve(keys);
    if (has_long_text())
      arena_.reserve(std::max(arena_.size(), (arena_.size() / size() + 2) * keys));
  }

  void append(const KeyList& others);

  /// A copy of the keys at these positions.
  [[nodiscard]] KeyList only(std::span<const std::uint32_t> positions) const;

  /// Drops every key but those at the ascending positions `kept`.
  void keep(std::span<const std::uint32_t> kept);

  /// A hash of the keys, or of one of them, that is the same in every process.
  [[nodiscard]] std::uint64_t digest() const;
  [[nodiscard]] std::uint64_t digest(std::size_t index) const;

 private:
  void push_ref(const KeyRef& ref) {
    while (key_refs_.size() < size())
      key_refs_.push_back(PackedKey::integer(words_[key_refs_.size()]).ref);
    key_refs_.push_back(ref);
    if (!ref.is_long()) return;
    key_refs_.back().head = arena_.size();
    arena_.append(ref.long_text(), ref.long_size());
  }

  std::vector<std::uint64_t> words_;
  std::vector<KeyRef> key_refs_;
  std::string arena_;
};

}  // namespace subsum::detail
