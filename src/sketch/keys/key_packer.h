#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sketch/keys/key_hash.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// Turns column values into packed keys. The keys borrow from those values, or from a buffer that
/// the next call reuses.
class KeyPacker {
 public:
  /// Packs one key. This is the plain path, which the vector one must agree with.
  PackedKey pack(std::span<const Value> values);

  /// Packs the rows from `first` on, one for each of `key_refs` and `words`, with vector
  /// instructions. Returns false if none of their values is a number that ends in ".0".
  bool pack(std::span<const KeyColumn> columns, std::size_t first, std::span<KeyRef> key_refs,
            std::uint64_t* words);

  /// Part of a column, as text. `nulls` may be a null pointer.
  struct Texts {
    const std::string_view* values;
    const std::uint8_t* nulls;

    [[nodiscard]] bool is_null(std::size_t row) const {
      return nulls != nullptr && nulls[row] != 0;
    }
  };

 private:
  static constexpr std::size_t kSpellingRoom = 28;

  // Points `texts` at the numbers' spellings. `digits` needs kSpellingRoom bytes for each number.
  static void spell_integers(std::span<const std::int64_t> numbers, char* digits,
                             std::string_view* texts);
  void view_as_text(std::span<const KeyColumn> columns, std::size_t first, std::size_t rows);

  KeyHash hash_;
  std::string buffer_;
  std::vector<Texts> texts_;
  std::vector<std::string_view> spellings_;  // The text of integer values, pointing into `digits_`.
  std::string digits_;
};

}  // namespace subsum::detail
