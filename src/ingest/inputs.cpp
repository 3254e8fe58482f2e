#include "ingest/inputs.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <utility>

namespace subsum::detail {
namespace {

class Inputs : public Source {
 public:
  Inputs(std::vector<std::string> paths, const Schema& schema, const ReadOptions& options,
         Progress& progress, std::unique_ptr<Input> first)
      : paths_(std::move(paths)),
        wanted_(schema),
        options_(options),
        progress_(progress),
        opening_(std::move(first)) {}

  Piece next() override {
    for (; done_ < paths_.size(); ++done_) {
      // Input that never waits would otherwise never pause. A piece is let through in between, in
      // case saving takes longer than the period.
      if (std::exchange(has_advanced_, false) && progress_.pause.past_deadline() &&
          !progress_.pause.stopped())
        return {};
      if (!current_) {
        if (!opening_ && progress_.pause.stopped() && done_ > 0) return {};
        if (!opening_) opening_ = std::make_unique<Input>(paths_[done_], options_, progress_);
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
  Wanted wanted_;
  const ReadOptions& options_;
  Progress& progress_;
  std::size_t done_ = 0;
  bool has_advanced_ = false;
  std::unique_ptr<Input> opening_;
  std::unique_ptr<Source> current_;
};

}  // namespace

std::unique_ptr<Source> open_inputs(std::vector<std::string> paths, const Schema& schema,
                                    const ReadOptions& options, Progress& progress,
                                    std::unique_ptr<Input> first) {
  if (std::ranges::count(paths, "-") > 1) throw UsageError("standard input can be read only once");
  for (const std::string& path : paths) {
    if (path != "-" && ::access(path.c_str(), R_OK) != 0) throw_errno("open", path);
  }
  return std::make_unique<Inputs>(std::move(paths), schema, options, progress, std::move(first));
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
                     const std::function<std::unique_ptr<Source>(const Wanted&)>& open) {
  // An unnamed column, such as the index that a data frame writes, cannot be referred to.
  std::erase(columns, "");
  if (columns.empty()) throw Error("the lookup table has no named column");
  TextTable table{columns, {}};
  Progress progress;
  Rows rows({columns}, {}, progress, [&](const Batch& batch) {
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

TextTable read_table(const std::string& path, const ReadOptions& options) {
  Progress progress;
  Input input(path, options, progress);
  input.sniff({});
  return read_table(input.columns(),
                    [&](const Wanted& wanted) { return std::move(input).source(wanted); });
}

}  // namespace subsum::detail
