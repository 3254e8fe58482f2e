#include "ingest/inputs.h"

#include <fmt/format.h>
#include <unistd.h>

#include <filesystem>

#include "ingest/csv.h"

namespace subsum::detail {
namespace {

File open_file(const std::string& path) {
  return path == "-" ? File::standard_input() : File(path);
}

class Inputs : public Source {
 public:
  Inputs(std::vector<std::string> paths, Schema schema, Progress& progress)
      : paths_(std::move(paths)), schema_(std::move(schema)), progress_(progress) {}

  Piece next() override {
    while (true) {
      if (Piece piece = current_ ? current_->next() : Piece()) return piece;
      if (opened_ == paths_.size()) return {};
      current_ = open(paths_[opened_++]);
    }
  }

 private:
  std::unique_ptr<Source> open(const std::string& path) {
    File file = open_file(path);
    const std::string name = file.name();
    auto stream = stream_of(std::move(file), progress_.bytes);
    const Wanted wanted(schema_);
    const CsvLayout layout = read_csv_layout(stream, name, wanted.all());
    return csv_source(std::move(stream), name, layout, wanted);
  }

  std::vector<std::string> paths_;
  Schema schema_;
  Progress& progress_;
  std::size_t opened_ = 0;
  std::unique_ptr<Source> current_;
};

}  // namespace

std::unique_ptr<Source> open_inputs(std::vector<std::string> paths, Schema schema,
                                    Progress& progress) {
  if (std::ranges::count(paths, "-") > 1) throw UsageError("standard input can be read only once");
  for (const std::string& path : paths) {
    if (path != "-" && ::access(path.c_str(), R_OK) != 0) throw_errno("open", path);
  }
  return std::make_unique<Inputs>(std::move(paths), std::move(schema), progress);
}

std::optional<std::uint64_t> total_size(const std::vector<std::string>& paths) {
  std::uint64_t total = 0;
  for (const std::string& path : paths) {
    std::error_code error;
    total += std::filesystem::file_size(path == "-" ? "/dev/stdin" : path, error);
    if (error) return std::nullopt;
  }
  return total;
}

TextTable read_table(const std::string& path) {
  Progress progress;
  File file = open_file(path);
  const std::string name = file.name();
  auto stream = stream_of(std::move(file), progress.bytes);
  const CsvLayout layout = read_csv_layout(stream, name, {});
  TextTable table;
  // An unnamed column, such as the index that a data frame writes, cannot be referred to.
  std::ranges::copy_if(layout.columns, std::back_inserter(table.columns),
                       [](const auto& column) { return !column.empty(); });
  if (table.columns.empty())
    throw Error(fmt::format("{}, line 1: the header names no column", name));
  const Schema schema{table.columns};
  Rows rows(schema, {}, [&](const Batch& batch) {
    const std::size_t first = table.rows.size();
    for (const auto& [values, nulls] : batch.keys) {
      const auto texts = std::get<std::span<const std::string_view>>(values);
      table.rows.resize(first + texts.size());
      for (std::size_t row = 0; row < texts.size(); ++row) {
        auto& cell = table.rows[first + row].emplace_back();
        if (nulls.empty() || nulls[row] == 0) cell = texts[row];
      }
    }
  });
  const auto source = csv_source(std::move(stream), name, layout, rows.wanted);
  while (const Piece piece = source->next()) piece(rows);
  return table;
}

}  // namespace subsum::detail
