#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/text/text_arena.h"
#include "base/time/time_zone.h"
#include "ingest/arrow/c_interface.h"

namespace subsum::detail {

/// How to read the values of one flat Arrow type. Positions include the array's offset.
class ArrowType {
 public:
  /// Empty for a nested type, or anything else that is not one value.
  static std::optional<ArrowType> of(const ArrowSchema& schema);

  [[nodiscard]] bool is_null() const { return kind_ == Kind::kNull; }
  [[nodiscard]] bool is_number() const { return kind_ <= Kind::kDecimal; }
  [[nodiscard]] bool is_real() const {
    return kind_ == Kind::kReal || (kind_ == Kind::kDecimal && scale_ > 0);
  }
  [[nodiscard]] bool is_single() const { return kind_ == Kind::kReal && width_ == 4; }
  [[nodiscard]] bool is_text() const { return kind_ >= Kind::kOffsets && kind_ <= Kind::kFixed; }
  [[nodiscard]] bool fits_int64() const {
    return kind_ == Kind::kSigned || (kind_ == Kind::kUnsigned && width_ < 8);
  }
  [[nodiscard]] bool is_time() const { return kind_ == Kind::kDate || kind_ == Kind::kTimestamp; }

  /// The key value; see docs/inputs.md. It borrows from the array or from `arena`.
  std::string_view text(const ArrowArray& array, std::int64_t position, TextArena& arena) const;

  /// The key values, or the numbers, at consecutive positions, NULL or not. These return false, and
  /// do nothing, unless the type is one that needs no conversion.
  bool copy_texts(const ArrowArray& array, std::int64_t first,
                  std::span<std::string_view> out) const;
  bool copy_numbers(const ArrowArray& array, std::int64_t first, std::span<double> out) const;

  /// Likewise for the values at some positions, one for each of `out`.
  bool gather_texts(const ArrowArray& array, const std::int64_t* positions,
                    std::span<std::string_view> out) const;
  bool gather_numbers(const ArrowArray& array, const std::int64_t* positions,
                      std::span<double> out) const;

  /// The values of an integer type, NULL or not, at consecutive positions or at given ones.
  void copy_integers(const ArrowArray& array, std::int64_t first,
                     std::span<std::int64_t> out) const;
  void gather_integers(const ArrowArray& array, const std::int64_t* positions,
                       std::span<std::int64_t> out) const;

  /// For a type that `is_number`.
  [[nodiscard]] double number(const ArrowArray& array, std::int64_t position) const;

  /// For a time: what its text would be read as. Empty outside the years 1 to 9999.
  [[nodiscard]] std::optional<Time> time(const ArrowArray& array, std::int64_t position,
                                         const TimeZone& zone) const;

 private:
  enum class Kind : std::uint8_t {
    kNull,
    kBoolean,
    kSigned,
    kUnsigned,
    kReal,
    kDecimal,
    kOffsets,
    kViews,
    kFixed,
    kUuid,
    kDate,
    kClock,
    kTimestamp,
    kDuration,
    kInterval,
  };

  ArrowType(Kind kind, std::int64_t width, std::int64_t scale = 0)
      : kind_(kind), width_(width), scale_(scale) {}

  template <typename Positions>
  bool texts_at(const ArrowArray& array, Positions position_of,
                std::span<std::string_view> out) const;
  template <typename Positions>
  bool numbers_at(const ArrowArray& array, Positions position_of, std::span<double> out) const;

  [[nodiscard]] std::string_view bytes(const ArrowArray& array, std::int64_t position) const;
  [[nodiscard]] std::int64_t integer(const ArrowArray& array, std::int64_t position) const;
  [[nodiscard]] double real(const ArrowArray& array, std::int64_t position) const;
  [[nodiscard]] double decimal(const ArrowArray& array, std::int64_t position) const;
  [[nodiscard]] std::string spell(const ArrowArray& array, std::int64_t position) const;

  Kind kind_;
  std::int64_t width_;  // Of a value or an offset, in bytes.
  std::int64_t scale_;  // The number of decimals, of a number or of seconds.
  bool is_binary_ = false;
  bool has_zone_ = false;
};

/// The name of a column's extension type. Empty if it has none.
std::string_view extension_of(const ArrowSchema& schema);

/// False for a NULL.
inline bool is_present(const ArrowArray& array, std::int64_t position) {
  if (array.null_count == 0 || array.buffers[0] == nullptr) return true;
  return ((static_cast<const std::uint8_t*>(array.buffers[0])[position / 8] >> (position % 8)) &
          1) != 0;
}

}  // namespace subsum::detail
