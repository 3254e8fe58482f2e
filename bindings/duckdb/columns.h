#pragma once

#include <functional>
#include <vector>

#include "arrow_columns.h"
#include "host.h"

namespace subsum::duckdb {

/// Presents vectors of one type as Arrow columns, mostly without copying. Threads may share it.
class ColumnType {
 public:
  /// Describes the type in `field`. Throws if it cannot be a key or a struct of keys.
  ColumnType(const Type& type, client::Field& field);

  /// It borrows from the vector.
  [[nodiscard]] client::Column column(duckdb_vector vector, idx_t rows) const;

  /// Adds the buffers after the validity, given the vector's data.
  using Fill = std::function<void(const void* data, idx_t rows, client::Column& column)>;

 private:
  std::vector<ColumnType> children_;
  Fill fill_;  // Empty for a struct.
};

}  // namespace subsum::duckdb
