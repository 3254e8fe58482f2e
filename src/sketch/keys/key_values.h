#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sketch/keys/key.h"

namespace subsum::detail {

/// Reads one value of a key of several columns, and moves `cursor` past it. For NULL the view's
/// data pointer is null.
inline std::string_view take_value(const char*& cursor) {
  std::size_t header = 0;
  for (int shift = 0;; shift += 7) {
    const auto byte = static_cast<unsigned char>(*cursor++);
    header |= std::size_t{byte & 0x7fU} << shift;
    if (byte < 0x80) break;
  }
  if (header == 0) return {};
  const std::string_view text(cursor, header - 1);
  cursor += text.size();
  return text;
}

/// The values of every key in a list, as text. It borrows from the list. In a plain view of a
/// value, NULL has a null data pointer.
class KeyValues {
 public:
  using Text = std::optional<std::string_view>;

  /// One key's values, by column.
  struct Key {
    const KeyValues& values;
    std::size_t key;

    Text operator[](std::size_t column) const {
      const std::string_view value = values.view(key, column);
      return value.data() == nullptr ? Text() : value;
    }
  };

  KeyValues(const KeyList& keys, std::size_t columns);
  KeyValues(const KeyValues&) = delete;
  KeyValues& operator=(const KeyValues&) = delete;

  [[nodiscard]] std::size_t columns() const { return columns_; }

  Key operator[](std::size_t key) const { return {*this, key}; }

  [[nodiscard]] std::string_view view(std::size_t key, std::size_t column) const {
    if (columns_ == 1) return only_column_[key];
    const char* cursor = keys_.text(key).data() +
                         (column < kStride ? 0 : starts_[key * strides_ + column / kStride - 1]);
    for (std::size_t before = column % kStride; before > 0; --before) take_value(cursor);
    return take_value(cursor);
  }

  [[nodiscard]] std::vector<std::string_view> column(std::size_t column) const;

 private:
  // A value is found from the nearest of the starts that are noted, one in this many.
  static constexpr std::size_t kStride = 8;

  const KeyList& keys_;
  std::size_t columns_;
  std::size_t strides_;  // The number of starts noted for each key. Column 0 needs none.
  std::vector<std::size_t> starts_;
  std::vector<std::string_view> only_column_;
  std::string digits_;  // The spellings of integer keys.
};

/// Compares key values: NULL, then integers by value, then other text by bytes. It borrows text.
class ValueOrder {
 public:
  explicit ValueOrder(const KeyValues::Text& value);
  friend auto operator<=>(const ValueOrder&, const ValueOrder&) = default;

  /// A quick sort key: if two prefixes differ, their values are in the same order.
  [[nodiscard]] std::uint64_t prefix() const {
    // Integers are mostly small, so their low bits are the ones to keep.
    constexpr std::uint64_t kHalf = std::uint64_t{1} << 61;
    const std::uint64_t least = (std::uint64_t{1} << 63) - kHalf;
    return kind_ == 2 ? 4 * kHalf + head_ / 2 : std::clamp(head_, least, least + 2 * kHalf) - least;
  }

 private:
  int kind_ = 0;            // 0 for NULL, 1 for an integer, 2 for other text.
  std::uint64_t head_ = 0;  // Decides most comparisons without reading the text.
  std::string_view text_;
};

/// Equal items have equal ids, from 0 in order of first appearance.
struct Numbering {
  std::vector<std::uint32_t> ids;
  std::vector<std::uint32_t> firsts;  ///< The first item with each id.
};

/// Numbers one column's values. NULL has a null data pointer.
Numbering number_values(std::span<const std::string_view> values);

/// Numbers the pairs of ids that the items have in two numberings, which have so many ids each.
Numbering number_pairs(std::span<const std::uint32_t> left, std::size_t left_count,
                       std::span<const std::uint32_t> right, std::size_t right_count);

/// The positions of distinct values, sorted by ValueOrder. NULL has a null data pointer.
std::vector<std::uint32_t> order_of_values(std::span<const std::string_view> values);

}  // namespace subsum::detail
