#pragma once

#include <span>
#include <string>
#include <string_view>

#include "arrow_columns.h"

namespace subsum::spark {

/// The field of a column, from the Arrow format that the Java side gives its type.
client::Field field_of(std::string name, const std::string& format);

/// Rows in Spark's UnsafeRow format: a bit for each field that is NULL, then eight bytes for each
/// field, and then the values that do not fit there. It borrows the bytes.
class UnsafeRows {
 public:
  /// `starts` are the rows' offsets in `bytes`.
  UnsafeRows(std::string_view bytes, std::span<const std::int32_t> starts, std::size_t fields);

  /// A struct of the fields at `places`, with the types of the children of `record`.
  [[nodiscard]] client::Column columns(const client::Field& record,
                                       std::span<const std::int32_t> places) const;

 private:
  template <typename Convert>
  void fill(std::size_t field, client::Column& column, Convert convert) const;
  [[nodiscard]] client::Column column(std::size_t field, const std::string& format) const;

  std::string_view bytes_;
  std::span<const std::int32_t> starts_;
  std::size_t mask_size_;
};

}  // namespace subsum::spark
