#include "ingest/file_list.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <utility>

namespace subsum::detail {
namespace {

class FileList : public Source {
 public:
  FileList(std::vector<std::string> paths, const Schema& schema, const ParseOptions& options,
           ReadMonitor& monitor, std::unique_ptr<InputFile> first)
      : paths_(std::move(paths)),
        wanted_(schema),
        options_(options),
        monitor_(monitor),
        opening_(std::move(first)) {}

  Piece next() override {
    for (; done_ < paths_.size(); ++done_) {
      // InputFile that never waits would otherwise never pause. A piece is let through in between,
      // in case saving takes longer than the period.
      if (std::exchange(has_advanced_, false) && monitor_.pause.past_deadline() &&
          !monitor_.pause.stopped())
        return {};
      if (!current_) {
        if (!opening_ && monitor_.pause.stopped() && done_ > 0) return {};
        if (!opening_) opening_ = std::make_unique<InputFile>(paths_[done_], options_, monitor_);
        if (!opening_->sniff(wanted_.all())) return {};
        current_ = std::move(*std::exchange(opening_, nullptr)).source(wanted_);
      }
      Piece piece = current_->next();
      has_advanced_ = static_cast<bool>(piece);
      if (piece || !current_->ended()) return piece;
      current_.reset();
    }
    return {};
  }

  [[nodiscard]] bool ended() const override { return done_ == paths_.size(); }

 private:
  std::vector<std::string> paths_;
  InputColumns wanted_;
  const ParseOptions& options_;
  ReadMonitor& monitor_;
  std::size_t done_ = 0;
  bool has_advanced_ = false;
  std::unique_ptr<InputFile> opening_;
  std::unique_ptr<Source> current_;
};

}  // namespace

std::unique_ptr<Source> open_files(std::vector<std::string> paths, const Schema& schema,
                                   const ParseOptions& options, ReadMonitor& monitor,
                                   std::unique_ptr<InputFile> first) {
  if (std::ranges::count(paths, "-") > 1) throw UsageError("standard input can be read only once");
  for (const std::string& path : paths) {
    if (path != "-" && ::access(path.c_str(), R_OK) != 0) throw_errno("open", path);
  }
  return std::make_unique<FileList>(std::move(paths), schema, options, monitor, std::move(first));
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

TextTable read_table(std::vector<std::string> columns,
                     const std::function<std::unique_ptr<Source>(const InputColumns&)>& open) {
  // An unnamed column, such as the index that a data frame writes, cannot be referred to.
  std::erase(columns, "");
  if (columns.empty()) throw Error("the lookup table has no named column");
  TextTable table{columns, {}};
  ReadMonitor monitor;
  Rows rows({columns}, {}, monitor, [&](const Batch& batch) {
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
  const auto source = open(rows.wanted);
  while (const Piece piece = source->next()) piece(rows);
  return table;
}

TextTable read_table(const std::string& path, const ParseOptions& options) {
  ReadMonitor monitor;
  InputFile input(path, options, monitor);
  input.sniff({});
  return read_table(input.columns(),
                    [&](const InputColumns& wanted) { return std::move(input).source(wanted); });
}

}  // namespace subsum::detail
