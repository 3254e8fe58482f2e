#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace subsum::detail {

/// True for a number, null, true or false, and for the NaN and Infinity that Python writes.
bool is_json_literal(std::string_view token);

/// A line of JSON without its scalar values. Most lines of a file have one of a few shapes. A line
/// with the shape of a valid one is valid too, and has the same fields in the same places, so it
/// needs no parser.
class JsonShape {
 public:
  /// Where a line has a scalar.
  struct Scalar {
    const char* start;
    bool is_wanted;
  };

  /// A wanted value fills one of the columns.
  struct Fill {
    std::size_t scalar;
    std::size_t column;
  };

  /// Every line here must be followed by a line end, and then by 16 bytes that can be read. This
  /// one must be valid, and `scalars` are all of its own.
  JsonShape(std::string_view line, const std::vector<Scalar>& scalars, std::vector<Fill> own_fills);

  /// False if the line has another shape, or a wanted string has an escape. It does not check that
  /// the line is UTF-8.
  bool match(std::string_view line);

  /// After a match: a scalar as it is written, with any quotes.
  [[nodiscard]] std::string_view token(std::size_t scalar) const { return steps_[scalar].token; }

  std::vector<Fill> fills;

 private:
  // Fixed text, and then a scalar. The last step has no scalar.
  struct Step {
    std::string before;
    std::array<std::uint64_t, 2> head{};  // Its first 16 bytes,
    std::array<std::uint64_t, 2> mask{};  // and which of them it has.
    bool is_wanted = false;
    std::string_view token = {};
  };

  std::vector<Step> steps_;
};

}  // namespace subsum::detail
