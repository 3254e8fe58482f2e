#include "ingest/file_list.h"

#include <utility>

namespace subsum::detail {
namespace {

class FileList : public Source {
 public:
  FileList(std::vector<std::string> paths, InputColumns wanted, const ParseOptions& options,
           ReadMonitor& monitor, std::unique_ptr<InputFile> first)
      : paths_(std::move(paths)),
        wanted_(std::move(wanted)),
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

std::unique_ptr<Source> open_files(std::vector<std::string> paths, const InputColumns& wanted,
                                   const ParseOptions& options, ReadMonitor& monitor,
                                   std::unique_ptr<InputFile> first) {
  return std::make_unique<FileList>(std::move(paths), wanted, options, monitor, std::move(first));
}

}  // namespace subsum::detail
