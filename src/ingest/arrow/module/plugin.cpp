// Decodes Parquet and Arrow IPC with Apache Arrow, and hands the batches over as C streams.

#include <arrow/array.h>
#include <arrow/buffer.h>
#include <arrow/c/abi.h>
#include <arrow/c/bridge.h>
#include <arrow/io/file.h>
#include <arrow/ipc/message.h>
#include <arrow/ipc/reader.h>
#include <arrow/record_batch.h>
#include <parquet/arrow/reader.h>
#include <parquet/arrow/schema.h>
#include <parquet/file_reader.h>

#include <algorithm>
#include <array>
#include <set>
#include <stdexcept>

#include "checked.h"
#include "flat_column.h"

// Included last, so that Arrow's own definition of the C interface is the one used.
#include "ingest/arrow/plugin.h"

namespace subsum::detail {
namespace {

using Columns = std::span<const std::vector<std::int64_t>>;
using NextBatch = std::function<arrow::Result<std::shared_ptr<arrow::RecordBatch>>()>;

constexpr std::int64_t kBatchRows = 16384;

constexpr const char* kJoinedFiles = "it is several files joined together; give them one by one";

Owned<ArrowSchema> exported(const arrow::Schema& schema) {
  Owned<ArrowSchema> out;
  check(arrow::ExportSchema(schema, &out));
  return out;
}

class Batches : public arrow::RecordBatchReader {
 public:
  Batches(std::shared_ptr<arrow::Schema> schema, NextBatch next)
      : schema_(std::move(schema)), next_(std::move(next)) {}

  [[nodiscard]] std::shared_ptr<arrow::Schema> schema() const override { return schema_; }

  arrow::Status ReadNext(std::shared_ptr<arrow::RecordBatch>* batch) override try {
    return next_().Value(batch);
  } catch (const std::exception& error) {
    return arrow::Status::IOError(error.what());
  }

 private:
  std::shared_ptr<arrow::Schema> schema_;
  NextBatch next_;
};

Owned<ArrowArrayStream> exported(std::shared_ptr<arrow::Schema> schema, NextBatch next) {
  Owned<ArrowArrayStream> out;
  check(arrow::ExportRecordBatchReader(
      std::make_shared<Batches>(std::move(schema), std::move(next)), &out));
  return out;
}

// Arrow does not check IPC data as it reads, so its offsets must be validated before they are used.
std::shared_ptr<arrow::RecordBatch> validated(std::shared_ptr<arrow::RecordBatch> batch) {
  if (batch) check(batch->ValidateFull());
  return batch;
}

std::vector<int> top_fields(Columns columns) {
  std::set<int> fields;
  for (const auto& path : columns) fields.insert(static_cast<int>(path.front()));
  return {fields.begin(), fields.end()};
}

// Its flat columns come first, and then those that Arrow's own reader decodes.
struct RowGroup {
  RowGroup(std::unique_ptr<parquet::arrow::FileReader> own, std::size_t number)
      : reader(std::move(own)),
        pages(reader->parquet_reader()->RowGroup(static_cast<int>(number))),
        rows_left(pages->metadata()->num_rows()) {}

  std::shared_ptr<arrow::RecordBatch> next(const std::shared_ptr<arrow::Schema>& schema) {
    const auto rest = others ? checked(others->Next()) : nullptr;
    const std::int64_t rows = !others ? std::min(rows_left, kBatchRows)
                              : rest  ? rest->num_rows()
                                      : 0;
    if (rows <= 0) return nullptr;
    rows_left -= rows;
    arrow::ArrayVector columns;
    for (const auto& column : flat) columns.push_back(column->read(rows));
    for (const auto& column : rest ? rest->columns() : arrow::ArrayVector()) {
      const auto& type = schema->field(static_cast<int>(columns.size()))->type();
      columns.push_back(column->type()->Equals(type) ? column : checked(column->View(type)));
    }
    return arrow::RecordBatch::Make(schema, rows, std::move(columns));
  }

  std::unique_ptr<parquet::arrow::FileReader> reader;
  std::shared_ptr<parquet::RowGroupReader> pages;
  std::int64_t rows_left;
  std::vector<std::unique_ptr<FlatColumn>> flat;
  std::unique_ptr<arrow::RecordBatchReader> others;  // May be missing.
};

class ParquetFile : public ArrowFile {
 public:
  explicit ParquetFile(int descriptor)
      : file_(checked(arrow::io::ReadableFile::Open(descriptor))), first_(open(nullptr)) {
    check_is_one_file();
  }

  [[nodiscard]] Owned<ArrowSchema> schema() const override {
    std::shared_ptr<arrow::Schema> schema;
    check(first_->GetSchema(&schema));
    return exported(*schema);
  }

  [[nodiscard]] std::vector<std::int64_t> parts() const override {
    std::vector<std::int64_t> rows;
    rows.reserve(static_cast<std::size_t>(first_->num_row_groups()));
    for (int group = 0; group < first_->num_row_groups(); ++group)
      rows.push_back(first_->parquet_reader()->metadata()->RowGroup(group)->num_rows());
    return rows;
  }

  Owned<ArrowArrayStream> read(std::size_t part, Columns columns) override {
    const auto group = std::make_shared<RowGroup>(open(first_->parquet_reader()->metadata()), part);
    const auto& known = first_->manifest().schema_fields;
    arrow::FieldVector fields;
    std::set<int> leaves;
    for (const auto& path : std::set(columns.begin(), columns.end())) {
      const auto* field = &known.at(static_cast<std::size_t>(path.front()));
      if (auto flat = FlatColumn::open(*field, *group->pages)) {
        fields.push_back(arrow::field(field->field->name(), flat->type()));
        group->flat.push_back(std::move(flat));
        continue;
      }
      for (const std::int64_t child : std::span(path).subspan(1))
        field = &field->children.at(static_cast<std::size_t>(child));
      add_leaves(*field, leaves);
    }
    if (!leaves.empty()) {
      group->others = checked(group->reader->GetRecordBatchReader({static_cast<int>(part)},
                                                                  {leaves.begin(), leaves.end()}));
      std::ranges::move(with_zones(group->others->schema()->fields(), known),
                        std::back_inserter(fields));
    }
    const auto schema = arrow::schema(fields);
    return exported(schema, [group, schema] { return group->next(schema); });
  }

 private:
  // The footer of the last of several joined files would lead to the rows of the first.
  void check_is_one_file() const {
    const auto metadata = first_->parquet_reader()->metadata();
    const std::int64_t size = checked(file_->GetSize());
    std::int64_t data_end = 4;
    for (int group = 0; group < metadata->num_row_groups(); ++group)
      for (int column = 0; column < metadata->num_columns(); ++column)
        data_end += metadata->RowGroup(group)->ColumnChunk(column)->total_compressed_size();
    // Indexes follow the data. In a joined file, so does the place where two files meet.
    constexpr std::int64_t kBlock = 1 << 20;
    const std::int64_t footer = size - 8 - metadata->size();
    const auto has_joint = [&](std::int64_t begin, std::int64_t end) {
      for (; begin < end; begin += kBlock) {
        const auto bytes = checked(file_->ReadAt(begin, std::min(end - begin, kBlock + 8)));
        if (std::string_view(*bytes).find("PAR1PAR1") != std::string_view::npos) return true;
      }
      return false;
    };
    const std::int64_t last_start = footer - data_end;
    if (has_joint(data_end, footer) || has_joint(4, std::min(last_start + 4, data_end)))
      throw std::runtime_error(kJoinedFiles);
  }

  // Spark, Hive and Impala write INT96 for times in UTC.
  arrow::FieldVector with_zones(arrow::FieldVector fields,
                                std::span<const parquet::arrow::SchemaField> known) const {
    for (auto& field : fields) {
      const auto source = std::ranges::find_if(
          known, [&](const auto& one) { return one.field->name() == field->name(); });
      if (source == known.end()) continue;
      if (field->type()->id() == arrow::Type::STRUCT) {
        field =
            field->WithType(arrow::struct_(with_zones(field->type()->fields(), source->children)));
      } else if (source->is_leaf() && field->type()->id() == arrow::Type::TIMESTAMP &&
                 first_->manifest().descr->Column(source->column_index)->physical_type() ==
                     parquet::Type::INT96) {
        field = field->WithType(arrow::timestamp(arrow::TimeUnit::MICRO, "UTC"));
      }
    }
    return fields;
  }

  static void add_leaves(const parquet::arrow::SchemaField& field, std::set<int>& leaves) {
    if (field.is_leaf()) leaves.insert(field.column_index);
    for (const auto& child : field.children) add_leaves(child, leaves);
  }

  [[nodiscard]] std::unique_ptr<parquet::arrow::FileReader> open(
      std::shared_ptr<parquet::FileMetaData> metadata) const {
    // Pages are read as they are needed, so that memory does not grow with the size of a row group.
    parquet::ReaderProperties pages;
    pages.enable_buffered_stream();
    pages.set_buffer_size(1 << 18);
    pages.set_page_checksum_verification(true);
    parquet::ArrowReaderProperties batches;
    batches.set_batch_size(kBatchRows);
    batches.set_pre_buffer(false);
    batches.set_coerce_int96_timestamp_unit(arrow::TimeUnit::MICRO);  // Nanoseconds end in 2262.
    batches.set_arrow_extensions_enabled(true);
    parquet::arrow::FileReaderBuilder builder;
    check(builder.Open(file_, pages, std::move(metadata)));
    return checked(builder.properties(batches)->Build());
  }

  std::shared_ptr<arrow::io::ReadableFile> file_;
  std::unique_ptr<parquet::arrow::FileReader> first_;
};

class IpcFile : public ArrowFile {
 public:
  explicit IpcFile(int descriptor) : file_(checked(arrow::io::ReadableFile::Open(descriptor))) {
    checked(arrow::ipc::RecordBatchFileReader::Open(file_));  // It fails if the file is cut short.
    // A file is its magic, a stream, and a footer. The footer of the last of several joined files
    // would lead to the rows of the first.
    const std::int64_t size = checked(file_->GetSize());
    std::int64_t end = 8;
    std::array<std::int32_t, 2> prefix{};
    while (checked(file_->ReadAt(end, sizeof prefix, prefix.data())) == sizeof prefix &&
           prefix[0] == -1 && prefix[1] > 0) {
      const auto message =
          arrow::ipc::Message::Open(checked(file_->ReadAt(end + 8, prefix[1])), nullptr);
      if (!message.ok() || (*message)->body_length() < 0 || (*message)->body_length() > size)
        return;
      end += 8 + prefix[1] + (*message)->body_length();
    }
    std::int32_t footer = 0;
    checked(file_->ReadAt(size - 10, sizeof footer, &footer));
    if (prefix == std::array{-1, 0} && size - 10 - footer > end + 64)
      throw std::runtime_error(kJoinedFiles);
  }

  [[nodiscard]] Owned<ArrowSchema> schema() const override {
    return exported(*checked(arrow::ipc::RecordBatchFileReader::Open(file_))->schema());
  }
  [[nodiscard]] std::vector<std::int64_t> parts() const override { return {0}; }

  Owned<ArrowArrayStream> read(std::size_t /*part*/, Columns columns) override {
    arrow::ipc::IpcReadOptions options;
    options.included_fields = top_fields(columns);
    options.use_threads = false;
    const auto reader = checked(arrow::ipc::RecordBatchFileReader::Open(file_, options));
    return exported(reader->schema(), [reader, next = 0]() mutable {
      return next == reader->num_record_batches()
                 ? nullptr
                 : validated(checked(reader->ReadRecordBatch(next++)));
    });
  }

 private:
  std::shared_ptr<arrow::io::ReadableFile> file_;
};

class CallbackStream : public arrow::io::InputStream {
 public:
  explicit CallbackStream(std::function<std::size_t(std::span<char>)> read)
      : read_(std::move(read)) {}

  arrow::Status Close() override { return arrow::Status::OK(); }
  [[nodiscard]] bool closed() const override { return false; }
  [[nodiscard]] arrow::Result<std::int64_t> Tell() const override { return position_; }

  arrow::Result<std::int64_t> Read(std::int64_t size, void* out) override {
    const auto count =
        static_cast<std::int64_t>(read_({static_cast<char*>(out), static_cast<std::size_t>(size)}));
    position_ += count;
    return count;
  }

  arrow::Result<std::shared_ptr<arrow::Buffer>> Read(std::int64_t size) override {
    auto buffer = checked(arrow::AllocateResizableBuffer(size));
    check(buffer->Resize(checked(Read(size, buffer->mutable_data()))));
    return std::shared_ptr<arrow::Buffer>(std::move(buffer));
  }

 private:
  std::function<std::size_t(std::span<char>)> read_;
  std::int64_t position_ = 0;
};

class IpcStream : public ArrowFile {
 public:
  explicit IpcStream(std::function<std::size_t(std::span<char>)> read)
      : bytes_(std::make_shared<CallbackStream>(std::move(read))),
        reader_(checked(arrow::ipc::RecordBatchStreamReader::Open(bytes_))) {}

  [[nodiscard]] Owned<ArrowSchema> schema() const override { return exported(*reader_->schema()); }
  [[nodiscard]] std::vector<std::int64_t> parts() const override { return {0}; }

  Owned<ArrowArrayStream> read(std::size_t /*part*/, Columns columns) override {
    const std::vector<int> fields = top_fields(columns);
    arrow::FieldVector chosen;
    for (const int field : fields) chosen.push_back(reader_->schema()->field(field));
    return exported(arrow::schema(chosen), [bytes = bytes_, reader = reader_, fields] {
      const auto batch = checked(reader->Next());
      if (!batch && checked(bytes->Read(1))->size() > 0) throw std::runtime_error(kJoinedFiles);
      return batch ? validated(checked(batch->SelectColumns(fields))) : nullptr;
    });
  }

 private:
  std::shared_ptr<CallbackStream> bytes_;
  std::shared_ptr<arrow::ipc::RecordBatchStreamReader> reader_;
};

template <typename Kind, typename Argument>
std::unique_ptr<ArrowFile> open_as(Argument argument) {
  return std::make_unique<Kind>(std::move(argument));
}

}  // namespace

extern "C" [[gnu::visibility("default")]] const ArrowPlugin subsum_arrow_plugin{
    open_as<ParquetFile>, open_as<IpcFile>, open_as<IpcStream>};

}  // namespace subsum::detail
