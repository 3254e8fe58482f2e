#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <string_view>

// Reads a column of short unsigned numbers, of up to 8 characters, with vector instructions.
namespace subsum::detail {

/// The first 8 bytes and the length of each text of a column.
class ShortNumbers {
 public:
  static constexpr std::size_t kCapacity = 512;

  /// 8 bytes from the start of `text` must be readable.
  void set(std::size_t row, std::string_view text) {
    std::memcpy(&words_[row], text.data(), sizeof words_[row]);
    sizes_[row] = text.size();
  }

  void leave_unread(std::size_t row) { sizes_[row] = 0; }

  /// Parses the first `rows` texts as `read_short_number` does. A text that it cannot handle, such
  /// as one with a sign, gives NaN. Returns true if there is no NaN. `values` must have room for
  /// kCapacity numbers.
  bool read(std::size_t rows, bool with_point, double* values) const;

 private:
  std::array<std::uint64_t, kCapacity> words_{};
  std::array<std::uint64_t, kCapacity> sizes_{};
};

}  // namespace subsum::detail
