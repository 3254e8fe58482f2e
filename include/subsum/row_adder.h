#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "subsum/input.h"
#include "subsum/sketch.h"
#include "subsum/typed_value.h"

namespace subsum {

/// Adds rows of typed values one at a time, as a database hands them over. It spells keys and
/// buckets times as the readers of files do. One adder may serve many sketches with its schema.
class RowAdder {
 public:
  /// `columns` are the names of the host's columns. Throws UsageError if one that the schema needs
  /// is missing or ambiguous. Of `options`, it uses `dates` and `nan_is_null`.
  RowAdder(Schema schema, std::span<const std::string> columns, const ReadOptions& options = {});

  /// The positions in `columns` of the values that `add` takes.
  [[nodiscard]] const std::vector<std::size_t>& positions() const { return positions_; }

  /// Throws Error, and changes nothing, if a metric is not a number or a time is not clearly one.
  void add(Sketch& sketch, std::span<const TypedValue> values);

 private:
  struct Times;

  Value key_value(std::size_t key, const TypedValue& value);

  Schema schema_;
  std::vector<std::string> names_;
  std::vector<std::size_t> positions_;
  bool nan_is_null_;
  std::shared_ptr<const Times> times_;

  // Reused for each row.
  std::vector<std::string> spellings_;
  std::vector<Value> key_;
  std::vector<std::optional<double>> metrics_;
};

}  // namespace subsum
