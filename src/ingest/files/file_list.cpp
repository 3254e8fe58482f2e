#include "ingest/files/file_list.h"

#include <utility>

#include "ingest/files/paths.h"
#include "ingest/rows/columns.h"
#include "ingest/rows/skip_tally.h"

namespace subsum::detail {
namespace {

class FileList : public Source {
 public:
  FileList(std::vector<std::string> paths, InputColumns wanted, const ParseOptions& options,
           ReadMonitor& monitor, Ledger& ledger, std::unique_ptr<InputFile> first)
      : paths_(std::move(paths)),
        wanted_(std::move(wanted)),
        options_(options),
        monitor_(monitor),
        ledger_(ledger),
        opening_(std::move(first)) {}

  Piece next() override {
    while (!ended()) {
      // Input that never waits would otherwise never pause. A piece is let through in between,
      // in case saving takes longer than the period.
      if (std::exchange(has_advanced_, false) && monitor_.pause.past_deadline() &&
          !monitor_.pause.stopped())
        return {};
      if (!current_) {
        if (!opening_ && monitor_.pause.stopped() && done_ > 0) return {};
        if (!opening_) opening_ = std::make_unique<InputFile>(paths_[done_], options_, monitor_);
        const Ledger::Start start = start_opening();
        if (start == Ledger::Start::kNothingNew) {
          archive_ = opening_->archive();
          go_to_next_file();
          return [](Rows& /*rows*/) {};  // So that the caller can poll.
        }
        if (start == Ledger::Start::kPaused || !open_current()) return {};
      }
      Piece piece = current_->next();
      has_advanced_ = static_cast<bool>(piece);
      if (piece || !current_->ended()) return piece;
      ledger_.finish();
      go_to_next_file();
    }
    return {};
  }

  [[nodiscard]] bool ended() const override { return done_ == paths_.size(); }

 private:
  void go_to_next_file() {
    current_.reset();
    has_started_ = false;
    opening_ = archive_ ? InputFile::next_in(std::move(archive_), options_, monitor_) : nullptr;
    if (!opening_) ++done_;
  }

  Ledger::Start start_opening() {
    if (has_started_) return Ledger::Start::kRead;
    if (!opening_->open_if_binary()) return Ledger::Start::kPaused;
    const Ledger::Start start = ledger_.start(opening_->opened());
    has_started_ = start == Ledger::Start::kRead;
    if (!has_started_ || !opening_->awaits_first_line()) return start;
    ledger_.finish();
    return Ledger::Start::kNothingNew;
  }

  // False if a pause came first. A file's own column wins over one that its path gives.
  bool open_current() {
    std::vector<std::string> needed = wanted_.all();
    Constants constants = constants_for(needed, opening_->name());
    std::erase_if(needed, [&](const std::string& name) { return constants.contains(name); });
    if (!opening_->sniff(needed)) return false;
    const std::unique_ptr<InputFile> file = std::move(opening_);
    if (!constants.empty()) {
      const std::vector<std::string> own = file->columns(wanted_.all());
      std::erase_if(constants, [&](const auto& one) { return has_name(own, one.first); });
    }
    archive_ = file->archive();
    if (const auto typed = options_.decimal_mark ? file->typed_columns() : std::nullopt;
        typed ? typed->has_reals_among(wanted_.texts) : file->has_open_columns())
      monitor_.may_have_typed_reals = true;
    const auto tally =
        options_.skip_bad_rows
            ? std::make_shared<SkipTally>(file->name(), file->cause_of_malformed_rows(), monitor_)
            : nullptr;
    const OpenSource open = [&](const InputColumns& read) { return std::move(*file).source(read); };
    current_ =
        file->has_open_columns()
            ? with_defaults(open, wanted_, std::move(constants), file->name(), options_, monitor_)
            : with_constants(open, wanted_, std::move(constants), options_);
    current_ = ledger_.watch(std::move(current_));
    if (!tally) return true;
    current_ = with_pieces_run_by(std::move(current_), [tally](const Piece& piece, Rows& rows) {
      rows.tally = tally.get();
      piece(rows);
      rows.tally = nullptr;
    });
    return true;
  }

  std::vector<std::string> paths_;
  InputColumns wanted_;
  const ParseOptions& options_;
  ReadMonitor& monitor_;
  Ledger& ledger_;
  std::size_t done_ = 0;
  bool has_started_ = false;  // The ledger has the file that is being opened.
  bool has_advanced_ = false;
  std::unique_ptr<InputFile> opening_;
  std::shared_ptr<Archive> archive_;  // That of the current file, if any.
  std::unique_ptr<Source> current_;
};

}  // namespace

std::unique_ptr<Source> open_files(std::vector<std::string> paths, const InputColumns& wanted,
                                   const ParseOptions& options, ReadMonitor& monitor,
                                   Ledger& ledger, std::unique_ptr<InputFile> first) {
  return std::make_unique<FileList>(std::move(paths), wanted, options, monitor, ledger,
                                    std::move(first));
}

}  // namespace subsum::detail
