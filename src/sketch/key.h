#pragma once

#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "subsum/batch.h"

namespace subsum::detail {

/// As ==, but without a call for the short text that keys mostly are.
inline bool same_bytes(std::string_view left, std::string_view right) {
  const std::size_t size = left.size();
  if (size != right.size() || size < 4 || size > 32) return left == right;
  const auto same_at = [&]<std::size_t kWidth>(std::size_t at,
                                               std::integral_constant<std::size_t, kWidth>) {
    return std::memcmp(left.data() + at, right.data() + at, kWidth) == 0;
  };
  const auto same_ends = [&](auto width) {
    return same_at(0, width) && same_at(size - width, width);
  };
  if (size >= 16) return same_ends(std::integral_constant<std::size_t, 16>());
  return size >= 8 ? same_ends(std::integral_constant<std::size_t, 8>())
                   : same_ends(std::integral_constant<std::size_t, 4>());
}

/// A key in the form that the bin table compares. It borrows its bytes.
///
/// A key of one column that spells a 64-bit integer is that integer in `word`, with no bytes. Any
/// other key has bytes, and `word` is a hash of them under `process_secret()`. With one column the
/// bytes are its text as it is, so nothing is copied; NULL and empty text have stand-ins. With
/// several they are each value as a varint (0 for NULL, else the length plus one) and its text.
struct PackedKey {
  std::uint64_t word = 0;
  std::string_view bytes;

  friend bool operator==(const PackedKey& left, const PackedKey& right) {
    return left.word == right.word && same_bytes(left.bytes, right.bytes);
  }
};

/// Keeps hashes unpredictable to whoever writes the keys. No result depends on it.
std::uint64_t process_secret();

/// The integer that `text` spells in the one way that it would be printed: no plus sign, no
/// leading zero, no space.
std::optional<std::int64_t> canonical_integer(std::string_view text);

/// Dense storage for packed keys.
class KeyList {
 public:
  [[nodiscard]] std::size_t size() const { return words_.size(); }
  [[nodiscard]] const std::uint64_t* words() const { return words_.data(); }

  /// True when every key is an integer, so that equal words mean equal keys.
  [[nodiscard]] bool only_integers() const { return ends_.empty(); }

  PackedKey operator[](std::size_t index) const {
    if (index >= ends_.size()) return {words_[index], {}};
    const std::size_t begin = index == 0 ? 0 : ends_[index - 1];
    return {words_[index], {arena_.data() + begin, ends_[index] - begin}};
  }

  /// Start to fetch what comparing with a key will read. The second needs what the first fetches.
  void prefetch_entry(std::size_t index) const {
    __builtin_prefetch(words_.data() + index);
    if (index < ends_.size()) __builtin_prefetch(ends_.data() + index);
  }
  void prefetch_bytes(std::size_t index) const {
    if (index < ends_.size()) __builtin_prefetch(arena_.data() + ends_[index]);
  }

  void push_back(PackedKey key) {
    if (!key.bytes.empty()) {
      ends_.resize(words_.size(), arena_.size());
      arena_.append(key.bytes);
      ends_.push_back(arena_.size());
    }
    words_.push_back(key.word);
  }

  /// Drops every key but those at the ascending positions `kept`.
  void keep(std::span<const std::uint32_t> kept);

  /// A hash of the keys that is the same in every process.
  [[nodiscard]] std::uint64_t digest() const;

 private:
  std::vector<std::uint64_t> words_;
  std::vector<std::size_t> ends_;  // Stops at the last key that has bytes.
  std::string arena_;
};

/// Packs keys. They borrow from the values given, or from a buffer that the next call reuses.
class KeyPacker {
 public:
  PackedKey pack(std::span<const Value> values);

  /// Packs the rows from `first` on into `keys`, one for each of its elements.
  void pack(std::span<const KeyColumn> columns, std::size_t first, std::span<PackedKey> keys);

 private:
  std::string buffer_;
  std::vector<std::size_t> ends_;  // Of each row in the buffer.
};

/// The values of every key in a list, as text. It borrows from the list.
class KeyValues {
 public:
  using Text = std::optional<std::string_view>;

  KeyValues(const KeyList& keys, std::size_t columns);
  KeyValues(const KeyValues&) = delete;
  KeyValues& operator=(const KeyValues&) = delete;

  std::span<const Text> operator[](std::size_t key) const {
    return {values_.data() + key * columns_, columns_};
  }

 private:
  std::size_t columns_;
  std::string digits_;  // The spellings of integer keys.
  std::vector<Text> values_;
};

/// Reads the packed value at `cursor`, and moves past it.
inline KeyValues::Text take_value(const char*& cursor) {
  std::size_t header = 0;
  for (int shift = 0;; shift += 7) {
    const auto byte = static_cast<unsigned char>(*cursor++);
    header |= std::size_t{byte & 0x7fU} << shift;
    if (byte < 0x80) break;
  }
  if (header == 0) return std::nullopt;
  const std::string_view text(cursor, header - 1);
  cursor += text.size();
  return text;
}

/// Compares key values: NULL, then integers by value, then other text by bytes. It borrows text.
class ValueOrder {
 public:
  explicit ValueOrder(const KeyValues::Text& value);
  friend auto operator<=>(const ValueOrder&, const ValueOrder&) = default;

 private:
  int kind_ = 0;
  std::uint64_t head_ = 0;  // Settles most comparisons without touching the text.
  std::string_view text_;
};

}  // namespace subsum::detail
