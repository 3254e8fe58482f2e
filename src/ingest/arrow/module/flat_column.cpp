#include "flat_column.h"

#include <arrow/buffer.h>
#include <arrow/util/key_value_metadata.h>
#include <parquet/column_reader.h>
#include <parquet/exception.h>

#include <algorithm>
#include <cstring>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "base/text/short_text.h"
#include "checked.h"

namespace subsum::detail {
namespace {

using Type = std::shared_ptr<arrow::DataType>;

// Collects values into the buffers of an Arrow array.
template <typename Value>
class Values {
 public:
  void append(std::span<const Value> values) {
    values_.insert(values_.end(), values.begin(), values.end());
  }

  std::shared_ptr<arrow::ArrayData> finish(const Type& type) {
    const auto size = std::ssize(values_);
    return arrow::ArrayData::Make(
        type, size, {nullptr, arrow::Buffer::FromVector(std::exchange(values_, {}))}, 0);
  }

 private:
  std::vector<Value> values_;
};

template <>
class Values<parquet::ByteArray> {
 public:
  void append(std::span<const parquet::ByteArray> values) {
    std::size_t size = bytes_.size();
    std::size_t total = size;
    for (const parquet::ByteArray& value : values) total += value.len;
    bytes_.resize(total);
    ends_.resize(ends_.size() + values.size());
    std::int64_t* end = ends_.data() + ends_.size() - values.size();
    for (std::uint8_t* const bytes = bytes_.data(); const parquet::ByteArray& value : values) {
      if (value.len <= 16) {
        copy_short_text(reinterpret_cast<char*>(bytes + size), std::string_view(value));
      } else {
        std::memcpy(bytes + size, value.ptr, value.len);
      }
      *end++ = static_cast<std::int64_t>(size += value.len);
    }
  }

  std::shared_ptr<arrow::ArrayData> finish(const Type& type) {
    const auto size = std::ssize(ends_) - 1;
    bytes_.push_back(0);  // Empty text needs an address too.
    return arrow::ArrayData::Make(type, size,
                                  {nullptr, arrow::Buffer::FromVector(std::exchange(ends_, {0})),
                                   arrow::Buffer::FromVector(std::exchange(bytes_, {}))},
                                  0);
  }

 private:
  std::vector<std::int64_t> ends_{0};
  std::vector<std::uint8_t> bytes_;
};

template <typename Physical>
class TypedColumn : public FlatColumn {
 public:
  TypedColumn(std::shared_ptr<parquet::ColumnReader> reader, Type value_type)
      : reader_(std::static_pointer_cast<parquet::TypedColumnReader<Physical>>(std::move(reader))),
        value_type_(std::move(value_type)),
        type_(arrow::dictionary(arrow::int32(), value_type_)) {}

  [[nodiscard]] Type type() const override { return type_; }

  std::shared_ptr<arrow::Array> read(std::int64_t rows) override {
    const auto buffer =
        std::shared_ptr(checked(arrow::AllocateBuffer(rows * std::int64_t{sizeof(std::int32_t)})));
    auto* const indices = buffer->template mutable_data_as<std::int32_t>();
    levels_.resize(static_cast<std::size_t>(rows));
    Count done;
    while (done.rows < rows && has_indices_) read_indices(rows, indices, done);
    if (!has_indices_) {
      while (done.rows < rows) read_values(rows, done);
      std::iota(indices, indices + done.values, 0);
    }
    const auto data = arrow::ArrayData::Make(
        type_, rows, {done.values < rows ? spread(indices, done.values) : nullptr, buffer},
        rows - done.values);
    data->dictionary = has_indices_ ? dictionary_ : values_.finish(value_type_);
    return arrow::MakeArray(data);
  }

 private:
  using Value = typename Physical::c_type;

  struct Count {
    std::int64_t rows = 0;
    std::int64_t values = 0;  // Those that are not NULL.

    void add(const Count& more) {
      if (more.rows == 0) throw std::runtime_error("a column has fewer rows than its row group");
      rows += more.rows;
      values += more.values;
    }
  };

  // A writer gives up its dictionary when that grows too large. The reader tells of the first page
  // without one only by throwing, and has then consumed nothing of it.
  void read_indices(std::int64_t rows, std::int32_t* indices, Count& done) {
    const Value* entries = nullptr;
    std::int32_t size = 0;
    Count more;
    try {
      more.rows =
          reader_->ReadBatchWithDictionary(rows - done.rows, levels_.data() + done.rows, nullptr,
                                           indices + done.values, &more.values, &entries, &size);
    } catch (const parquet::ParquetException& error) {
      if (std::string_view(error.what()).find("not dictionary encoded") == std::string_view::npos)
        throw;
      has_indices_ = false;
      for (const std::int32_t index : std::span(indices, indices + done.values)) {
        if (index < 0 || index >= std::ssize(entries_))
          throw std::runtime_error("a dictionary index is out of range");
        values_.append(entries_.subspan(static_cast<std::size_t>(index), 1));
      }
      return;
    }
    done.add(more);
    if (dictionary_) return;
    entries_ = {entries, entries + size};
    values_.append(entries_);
    dictionary_ = values_.finish(value_type_);
  }

  void read_values(std::int64_t rows, Count& done) {
    page_values_.resize(levels_.size());
    Count more;
    more.rows = reader_->ReadBatch(rows - done.rows, levels_.data() + done.rows, nullptr,
                                   page_values_.data(), &more.values);
    done.add(more);
    values_.append({page_values_.data(), page_values_.data() + more.values});
  }

  // Moves the indices to the rows that have values, and returns the bitmap of those rows.
  std::shared_ptr<arrow::Buffer> spread(std::int32_t* indices, std::int64_t values) const {
    if (std::ranges::count(levels_, 1) != values)
      throw std::runtime_error("a column has fewer values than it says");
    std::vector<std::uint8_t> bitmap((levels_.size() + 7) / 8);
    for (std::size_t row = levels_.size(); row-- > 0;) {
      const int has_value = levels_[row] == 1 ? 1 : 0;
      values -= has_value;
      indices[row] = has_value != 0 ? indices[values] : 0;
      bitmap[row / 8] |= static_cast<std::uint8_t>(has_value << (row % 8));
    }
    return arrow::Buffer::FromVector(std::move(bitmap));
  }

  std::shared_ptr<parquet::TypedColumnReader<Physical>> reader_;
  Type value_type_;
  Type type_;
  bool has_indices_ = true;
  std::span<const Value> entries_;  // The dictionary, which the reader owns.
  std::shared_ptr<arrow::ArrayData> dictionary_;
  std::vector<std::int16_t> levels_;  // 1 for each row that has a value.
  std::vector<Value> page_values_;    // Their text lasts only as long as their page.
  Values<Value> values_;
};

template <typename Physical>
std::unique_ptr<FlatColumn> open_as(std::shared_ptr<parquet::ColumnReader> reader, Type type) {
  if (reader->type() != Physical::type_num) return nullptr;
  return std::make_unique<TypedColumn<Physical>>(std::move(reader), std::move(type));
}

}  // namespace

std::unique_ptr<FlatColumn> FlatColumn::open(const parquet::arrow::SchemaField& field,
                                             parquet::RowGroupReader& group) {
  // Metadata may name an extension type.
  if (!field.is_leaf() || field.level_info.rep_level != 0 ||
      (field.field->HasMetadata() && field.field->metadata()->Contains("ARROW:extension:name")))
    return nullptr;
  Type type = field.field->type();
  if (type->id() == arrow::Type::DICTIONARY)
    type = static_cast<const arrow::DictionaryType&>(*type).value_type();
  const auto reader = [&] { return group.Column(field.column_index); };
  switch (type->id()) {
    case arrow::Type::STRING:
    case arrow::Type::LARGE_STRING:
    case arrow::Type::STRING_VIEW:
      return open_as<parquet::ByteArrayType>(reader(), arrow::large_utf8());
    case arrow::Type::INT32:
    case arrow::Type::DATE32:
      return open_as<parquet::Int32Type>(reader(), type);
    case arrow::Type::INT64:
    case arrow::Type::TIMESTAMP:
      return open_as<parquet::Int64Type>(reader(), type);
    case arrow::Type::DOUBLE:
      return open_as<parquet::DoubleType>(reader(), type);
    default:
      return nullptr;
  }
}

}  // namespace subsum::detail
