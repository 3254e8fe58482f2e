#pragma once

#include <arrow/array.h>
#include <parquet/arrow/schema.h>
#include <parquet/file_reader.h>

#include <memory>

namespace subsum::detail {

/// One row group's part of a Parquet column that is not nested, and whose values need no
/// conversion. It keeps the file's dictionary, which Arrow's own reader would expand for each row.
class FlatColumn {
 public:
  /// A null pointer for any other kind of column. It borrows the row group.
  static std::unique_ptr<FlatColumn> open(const parquet::arrow::SchemaField& field,
                                          parquet::RowGroupReader& group);

  virtual ~FlatColumn() = default;

  [[nodiscard]] virtual std::shared_ptr<arrow::DataType> type() const = 0;

  /// The next rows, as a dictionary array. Its indices are not checked. Throws if there are fewer.
  virtual std::shared_ptr<arrow::Array> read(std::int64_t rows) = 0;
};

}  // namespace subsum::detail
