#pragma once

#include <cstring>
#include <span>
#include <string>
#include <vector>

#include "base/text/value_kinds.h"
#include "sketch/keys/key_values.h"
#include "store/bytes.h"

// The distinct values of one key column, in the order of ValueOrder. NULL has a null data pointer.
namespace subsum::detail {

/// Returns the kinds of the values.
ValueKinds write_dictionary(ByteWriter& writer, std::span<const std::string_view> values);

class Dictionary {
 public:
  /// `copy_entry` may write this many bytes past the end of an entry.
  static constexpr std::size_t kSlack = 16;

  Dictionary() = default;

  /// Throws Error if the values are out of order, or beyond either limit.
  Dictionary(ByteReader& reader, std::size_t most_values, std::uint64_t most_bytes);

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(ends_.size() - 1); }
  [[nodiscard]] ValueKinds kinds() const { return kinds_; }
  [[nodiscard]] std::size_t longest_entry() const { return longest_entry_; }

  [[nodiscard]] std::string_view value(std::size_t id) const {
    const char* cursor = entries_.data() + ends_[id];
    return take_value(cursor);
  }

  /// Writes a value as a key of several columns has it, and returns the end.
  char* copy_entry(std::size_t id, char* out) const {
    const std::size_t size = ends_[id + 1] - ends_[id];
    if (size <= kSlack) {
      std::memcpy(out, entries_.data() + ends_[id], kSlack);
    } else {
      std::memcpy(out, entries_.data() + ends_[id], size);
    }
    return out + size;
  }

 private:
  void read_integer_values(ByteReader& reader, std::size_t count);
  void read_text_values(ByteReader& reader, std::size_t count, std::uint64_t most_bytes);
  void add(std::string_view value);

  std::string entries_;  // Followed by at least kSlack more bytes.
  std::vector<std::size_t> ends_{0};
  std::size_t longest_entry_ = 1;
  ValueKinds kinds_;
};

}  // namespace subsum::detail
