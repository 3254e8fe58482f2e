#pragma once

#include <cstring>
#include <string>
#include <vector>

#include "sketch/keys/key_parts.h"
#include "sketch/keys/key_values.h"

namespace subsum::detail {

/// The distinct values of one key column, by their ids. NULL has a null data pointer.
class Dictionary {
 public:
  /// `copy_entry` may write this many bytes past the end of an entry.
  static constexpr std::size_t kSlack = 16;

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(ends_.size() - 1); }
  [[nodiscard]] std::size_t longest_entry() const { return longest_entry_; }

  /// Valid until the next `push_back`.
  std::string_view operator[](std::size_t id) const {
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

  /// Makes room for so many more values, with about so many bytes of text in all.
  void reserve(std::size_t values, std::size_t bytes) {
    ends_.reserve(ends_.size() + values);
    entries_.resize(std::max(entries_.size(), ends_.back() + values + bytes + 2 * kSlack));
  }

  void push_back(std::string_view value) {
    const std::size_t needed = ends_.back() + value.size() + 2 * kSlack;
    if (entries_.size() < needed) entries_.resize(needed + std::min<std::size_t>(needed, 4096));
    char* const start = entries_.data() + ends_.back();
    const char* const end = value.data() == nullptr ? put_null(start) : put_value(start, value);
    longest_entry_ = std::max(longest_entry_, static_cast<std::size_t>(end - start));
    ends_.push_back(static_cast<std::size_t>(end - entries_.data()));
  }

 private:
  std::string entries_;  // Followed by at least kSlack more bytes.
  std::vector<std::size_t> ends_{0};
  std::size_t longest_entry_ = 1;
};

}  // namespace subsum::detail
