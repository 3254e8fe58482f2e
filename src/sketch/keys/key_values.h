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

/// Reads keys one column at a time, so that only one column's values are in memory. The values
/// borrow from the keys and from this object, and NULL has a null data pointer.
class ColumnValues {
 public:
  ColumnValues(const KeyList& keys, std::size_t columns);

  /// Only the keys at these positions.
  ColumnValues(const KeyList& keys, std::size_t columns, std::span<const std::uint32_t> chosen);

  /// The list is valid until the next call.
  std::span<const std::string_view> next();

  [[nodiscard]] bool is_single_column() const { return single_column_.has_value(); }

 private:
  std::optional<KeyValues> single_column_;
  std::vector<const char*> cursors_;  // With several columns, where each key's next value starts.
  std::vector<std::string_view> values_;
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

/// As `number_distinct`, for one column's values. NULL has a null data pointer.
std::vector<std::uint32_t> number_values(std::span<const std::string_view> values,
                                         std::span<std::uint32_t> numbers);

/// The positions of distinct values, sorted by ValueOrder. NULL has a null data pointer.
std::vector<std::uint32_t> order_of_values(std::span<const std::string_view> values);

}  // namespace subsum::detail
