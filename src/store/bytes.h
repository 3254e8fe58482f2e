#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "subsum/error.h"

namespace subsum::detail {

[[noreturn]] inline void throw_damaged(std::string_view what) {
  throw Error("the sketch is damaged: " + std::string(what));
}

/// For a file that would take more memory than its size allows. See `Body::most_bytes`.
[[noreturn]] inline void throw_too_dense() {
  throw_damaged("it claims more than its size can hold");
}

inline void spend(std::uint64_t& bytes_left, std::uint64_t bytes) {
  if (bytes > bytes_left) throw_too_dense();
  bytes_left -= bytes;
}

/// Maps 0, -1, 1, -2 and so on to 0, 1, 2, 3, so that small numbers of either sign have few bits.
inline std::uint64_t zigzag(std::int64_t number) {
  return (static_cast<std::uint64_t>(number) << 1) ^ static_cast<std::uint64_t>(number >> 63);
}

inline std::int64_t from_zigzag(std::uint64_t code) {
  return static_cast<std::int64_t>((code >> 1) ^ (0 - (code & 1)));
}

/// Appends the format's primitives, little-endian on every machine.
class ByteWriter {
 public:
  void fixed(std::uint64_t value, int width = 8) {
    for (int byte = 0; byte < width; ++byte)
      bytes_.push_back(static_cast<char>(value >> (8 * byte)));
  }

  void varint(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) bytes_.push_back(static_cast<char>(value | 0x80));
    bytes_.push_back(static_cast<char>(value));
  }

  void real(double value) { fixed(std::bit_cast<std::uint64_t>(value)); }
  void raw(std::string_view bytes) { bytes_.append(bytes); }

  void text(std::optional<std::string_view> text) {
    varint(text ? text->size() + 1 : 0);
    if (text) raw(*text);
  }

  void append(const ByteWriter& other) {
    for (const std::size_t cut : other.cuts_) cuts_.push_back(bytes_.size() + cut);
    raw(other.bytes_);
  }

  /// Marks that the bytes that follow are of another kind, and compress best with their own code.
  void cut() { cuts_.push_back(bytes_.size()); }

  [[nodiscard]] const std::string& bytes() const { return bytes_; }
  [[nodiscard]] const std::vector<std::size_t>& cuts() const { return cuts_; }

 private:
  std::string bytes_;
  std::vector<std::size_t> cuts_;
};

/// Reads what ByteWriter wrote, and throws rather than read past the end. It borrows the bytes.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  std::string_view raw(std::uint64_t size) {
    if (size > rest_.size()) throw_damaged("a field runs past the end of its section");
    const std::string_view bytes = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return bytes;
  }

  std::uint64_t fixed(int width = 8) {
    std::uint64_t value = 0;
    int shift = 0;
    for (const char byte : raw(static_cast<std::uint64_t>(width))) {
      value |= std::uint64_t{static_cast<unsigned char>(byte)} << shift;
      shift += 8;
    }
    return value;
  }

  std::uint64_t varint() {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const std::uint64_t byte = fixed(1);
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw_damaged("a number is too long");
  }

  /// Reads the length of a list whose items take at least a byte each. Throws if they cannot fit,
  /// so the result is safe to allocate.
  std::size_t count() {
    const std::uint64_t items = varint();
    if (items > rest_.size()) throw_damaged("a list is longer than its section");
    return items;
  }

  double real() { return std::bit_cast<double>(fixed()); }

  std::optional<std::string_view> text() {
    const std::uint64_t header = varint();
    if (header == 0) return std::nullopt;
    return raw(header - 1);
  }

  [[nodiscard]] bool done() const { return rest_.empty(); }

 private:
  std::string_view rest_;
};

}  // namespace subsum::detail
