#include "ingest/sources/ledger.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <utility>

namespace subsum::detail {
namespace {

constexpr std::uint64_t kNoLine = UINT64_MAX;

void lower(std::atomic<std::uint64_t>& least, std::uint64_t line) {
  for (std::uint64_t old = least; line < old && !least.compare_exchange_weak(old, line);) {
  }
}

}  // namespace

struct Ledger::Reading {
  OpenedSource source;
  KnownSources::Verdict verdict;
  std::optional<Fingerprint> finished = {};  // The content, once all of it has been cut up.
  std::uint32_t ending = 0;

  // Pieces set these, perhaps after that.
  std::atomic<std::uint64_t> first_kept = kNoLine;
  std::atomic<std::uint64_t> failed_at = kNoLine;
};

class Ledger::Watched : public Source {
 public:
  Watched(std::unique_ptr<Source> rows, std::shared_ptr<Reading> reading)
      : rows_(std::move(rows)), reading_(std::move(reading)) {}

  Piece next() override {
    const std::uint64_t start = reading_->source.bookmark->next_line;
    Piece piece = rows_->next();
    if (!piece) return {};
    return [piece = std::move(piece), reading = reading_, start](Rows& rows) {
      const auto report_kept = [&] {
        if (rows.first_kept != 0) lower(reading->first_kept, std::exchange(rows.first_kept, 0));
      };
      try {
        piece(rows);
      } catch (const BadRow& bad) {
        lower(reading->failed_at, bad.line);
        report_kept();
        throw;
      } catch (...) {
        lower(reading->failed_at, start);
        throw;
      }
      report_kept();
    };
  }

  [[nodiscard]] bool ended() const override { return rows_->ended(); }

 private:
  std::unique_ptr<Source> rows_;
  std::shared_ptr<Reading> reading_;
};

Ledger::Ledger(const SourceRecords& earlier, std::uint32_t filter, bool continues,
               std::span<const std::string> paths, ReadMonitor& monitor)
    : earlier_(earlier),
      known_(earlier, filter, paths, monitor),
      continues_(continues),
      monitor_(monitor) {}

Ledger::Start Ledger::start(const OpenedSource& source) {
  const auto verdict = known_.recognise(source);
  if (!verdict) return Start::kPaused;
  const std::optional<SourceRecord>& earlier = verdict->earlier;
  readings_.emplace_back(new Reading{source, *verdict});
  Bookmark& bookmark = *source.bookmark;
  bookmark.resume_at = verdict->is_older_copy ? kNoLine : earlier ? earlier->next_line : 0;
  if (continues_ && source.is_lately_written) {
    const bool ends_its_lines = earlier && earlier->end != SourceRecord::End::kOpenLine;
    bookmark.growth =
        ends_its_lines || source.may_have_writer ? Growth::kLikely : Growth::kPossible;
  }
  if (!verdict->is_unchanged || earlier->end == SourceRecord::End::kUnread) return Start::kRead;
  bookmark.end = earlier->end;
  readings_.back()->finished = earlier->content;
  readings_.back()->ending = earlier->ending;
  finish();
  return Start::kNothingNew;
}

std::unique_ptr<Source> Ledger::watch(std::unique_ptr<Source> rows) const {
  return std::make_unique<Watched>(std::move(rows), readings_.back());
}

void Ledger::finish() {
  Reading& reading = *readings_.back();
  OpenedSource& source = reading.source;
  if (!reading.finished) {
    reading.finished =
        source.whole ? source.whole : source.content->fingerprint(source.bookmark->is_json_list);
    reading.ending = source.whole ? 0 : source.content->ending();
  }
  source.content.reset();
  const std::optional<SourceRecord> record = record_so_far(reading);
  try {
    if (record && source.bookmark->resume_at == 0) known_.check_against_namesakes(source, *record);
  } catch (const Error&) {
    late_refusal_ = std::current_exception();
    throw;
  }
  known_.add(source, record);
  const bool has_new = source.bookmark->next_line > source.bookmark->resume_at;
  if (!reading.verdict.twin.empty()) {
    monitor_.note(fmt::format("{} {} {}, which are counted once", source.name,
                              has_new ? "starts with the rows of" : "has only rows of",
                              reading.verdict.twin));
  } else if (!has_new) {
    monitor_.count("sources have been read before, and have nothing new",
                   "source has been read before, and has nothing new");
  }
}

// Empty if there is nothing new to remember.
std::optional<SourceRecord> Ledger::record_so_far(const Reading& reading) const {
  const OpenedSource& source = reading.source;
  const Bookmark& bookmark = *source.bookmark;
  const std::optional<SourceRecord>& earlier = reading.verdict.earlier;
  const std::uint64_t next_line = std::min(bookmark.next_line, reading.failed_at.load());
  const bool has_failed = reading.failed_at != kNoLine;
  const bool is_whole = reading.finished && !has_failed;
  if (earlier ? !is_whole && next_line <= earlier->next_line : next_line <= bookmark.first_line)
    return std::nullopt;

  // The bad row may be mended, so it must not be part of what identifies the file.
  SourceRecord record =
      known_.record_of(source, source.whole ? *source.whole
                               : has_failed && source.can_reopen
                                   ? fingerprint_of_start(source.path, UINT64_MAX, next_line)
                               : reading.finished ? *reading.finished
                                                  : source.content->fingerprint(false));
  if (record.content.is_plain() && record.name == 0) return std::nullopt;
  record.next_line = std::max(next_line, earlier ? earlier->next_line : 0);
  record.ending = is_whole ? reading.ending : 0;
  record.end = is_whole ? bookmark.end : SourceRecord::End::kUnread;
  const std::uint64_t first = record.filter == 0 ? std::max(bookmark.first_line, bookmark.resume_at)
                                                 : reading.first_kept.load();
  record.first_taken = first < next_line ? first : 0;
  return record;
}

SourceRecords Ledger::records() const {
  if (late_refusal_) std::rethrow_exception(late_refusal_);
  SourceRecords records = earlier_;
  for (const auto& reading : readings_) {
    std::optional<SourceRecord> record = record_so_far(*reading);
    if (const auto& earlier = reading->verdict.earlier; earlier && record) {
      const auto [first, end] = records.equal_range(*earlier);
      const auto old = std::find_if(first, end, [&](const SourceRecord& other) {
        return other.name == earlier->name && other.partitions == earlier->partitions &&
               other.filter == earlier->filter;
      });
      if (old != end && old->first_taken != 0) record->first_taken = old->first_taken;
      if (old != end && reading->verdict.replaces_earlier()) records.erase(old);
    }
    if (record) records.insert(*record);
    if (reading->failed_at != kNoLine) break;
  }
  return records;
}

}  // namespace subsum::detail
