#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "subsum/time.h"

namespace subsum {

/// One value of a key: NULL, text or an integer. Text is borrowed, not copied.
///
/// A key value is identified by its spelling, so the integer 42 and the text "42" are one value,
/// while "042", "", "NULL" and NULL all differ.
class Value {
 public:
  using Content = std::variant<std::monostate, std::string_view, std::int64_t, std::uint64_t>;

  // NOLINTBEGIN(google-explicit-constructor): keys are written as {"UA", 12, std::nullopt}.
  Value(std::nullopt_t /*null*/) {}
  Value(std::string_view text) : content_(text) {}
  Value(const std::string& text) : content_(std::string_view(text)) {}
  Value(const char* text) : content_(text == nullptr ? Content() : std::string_view(text)) {}
  Value(std::signed_integral auto number) : content_(std::int64_t{number}) {}
  Value(std::unsigned_integral auto number) : content_(std::uint64_t{number}) {}
  // NOLINTEND(google-explicit-constructor)

  [[nodiscard]] const Content& content() const { return content_; }

 private:
  Content content_;
};

/// One key column of a batch. `nulls` is empty, or has one byte a row that is nonzero for NULL.
struct KeyColumn {
  std::variant<std::span<const std::int64_t>, std::span<const std::string_view>> values;
  std::span<const std::uint8_t> nulls = {};
};

/// One metric column of a batch. The value of a NULL row is ignored.
struct MetricColumn {
  std::span<const double> values;
  std::span<const std::uint8_t> nulls = {};
};

/// Rows in columns of equal length, in the order of the sketch's schema. It owns no data.
struct Batch {
  std::vector<KeyColumn> keys;
  std::vector<MetricColumn> metrics = {};
  std::span<const Time> times = {};  ///< For a sketch with decay, and only for one.
};

}  // namespace subsum
