#pragma once

#include <functional>
#include <span>
#include <string_view>
#include <vector>

#include "subsum/sketch.h"

namespace subsum::detail {

/// Rows that are dealt out one by one, and wait as bytes until their sketch takes them together.
class PackedRows {
 public:
  [[nodiscard]] std::string_view bytes() const { return {buffer_.data(), size_}; }
  [[nodiscard]] std::size_t memory() const { return buffer_.capacity(); }

  /// Returns the bytes of the row's key, which are equal for equal keys. They last until the next
  /// change. No metric may be NaN.
  std::string_view add(const Batch& batch, std::size_t row);

  /// Takes the `bytes` of other rows.
  void append(std::string_view rows);

  /// It keeps its memory.
  void clear() { size_ = 0; }

 private:
  char* room_for(std::size_t bytes);

  std::vector<char> buffer_;
  std::size_t size_ = 0;
};

/// Adds the rows in the `bytes` of PackedRows, in order. They must have the sketch's columns.
void add_packed_rows(Sketch& sketch, std::string_view bytes);

void add_row_of(const Batch& batch, std::size_t row, Sketch& sketch);

std::size_t rows_in(const Batch& batch);

}  // namespace subsum::detail
