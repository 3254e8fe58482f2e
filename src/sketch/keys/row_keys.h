#pragma once

#include <span>
#include <string>
#include <vector>

#include "sketch/keys/coded_rows.h"

namespace subsum::detail {

/// The keys that some coded columns make in a block of rows. A key's word comes from its columns'
/// words, so the text of several columns is joined only for the rows that need it.
class RowKeys {
 public:
  /// It borrows what the columns do, until the next call.
  void set(std::span<const ColumnRefs> columns, std::size_t count);

  [[nodiscard]] std::span<const ColumnRefs> columns() const { return columns_; }
  [[nodiscard]] std::span<const std::uint64_t> words() const { return words_; }

  /// True if every key is an integer, and so equals its word.
  [[nodiscard]] bool has_only_integers() const {
    return columns_.size() == 1 && columns_.front().has_only_integers;
  }

  /// One row's key, which may borrow from this object until the next is asked for.
  PackedKey operator[](std::size_t row) {
    if (columns_.size() > 1) return is_joined_ ? PackedKey{refs_[row], words_[row]} : joined(row);
    if (has_only_integers()) return PackedKey::integer(words_[row]);
    return {columns_.front().refs[row], words_[row]};
  }

  /// The refs by row, of which only those of `rows` may be read. They last as a key does.
  const KeyRef* refs_of(std::span<const std::uint32_t> rows);

  /// Makes every key now, which is quicker if most will be asked for.
  void join_all();

 private:
  PackedKey joined(std::size_t row);

  KeyHash hash_;
  std::vector<ColumnRefs> columns_;
  std::span<const std::uint64_t> words_;
  std::vector<std::uint64_t> own_words_;
  std::vector<KeyRef> refs_;
  std::size_t long_bytes_ = 0;
  std::string text_;
  bool is_joined_ = false;
};

}  // namespace subsum::detail
