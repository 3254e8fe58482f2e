#include "ingest/sources/known_sources.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "base/system/replacing.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

std::string_view without_compression(std::string_view path) {
  for (const std::string_view suffix : {".gz", ".zst", ".bz2", ".xz", ".lz4"}) {
    if (path.ends_with(suffix)) return path.substr(0, path.size() - suffix.size());
  }
  return path;
}

// Such as the .1 of access.log.1, or the -2024-03-10 of access.log-2024-03-10. Without an extension
// before it, a short number is more likely that of a part, as in part-0001.
std::string_view without_rotation(std::string_view path) {
  const std::string_view stem = path.substr(0, path.find_last_not_of("0123456789.-") + 1);
  const std::string_view suffix = path.substr(stem.size());
  const bool has_extension = std::filesystem::path(stem).has_extension();
  return suffix.starts_with('.') ||
                 (suffix.starts_with('-') && (has_extension || suffix.size() > 8))
             ? stem
             : path;
}

bool is_rotated(std::string_view path) {
  return without_rotation(without_compression(path)) != without_compression(path);
}

// More lines than this after the first mark are past any titles.
constexpr std::uint64_t kMostTitleLines = 16;

[[noreturn]] void refuse_edited(const OpenedSource& source) {
  throw Error(fmt::format(
      "{} has the name and some of the rows of a source that the sketch has read, but has not just "
      "grown from it. Build the sketch again, or give the file another name if all its rows are "
      "new",
      source.name));
}

bool starts_with(const std::string& path, const Fingerprint& start) try {
  return std::filesystem::is_regular_file(path) && fingerprint_of_start(path, start.size) == start;
} catch (const std::runtime_error&) {
  return false;  // Whatever is wrong with it is reported when its turn comes.
}

}  // namespace

KnownSources::KnownSources(SourceRecords records, std::uint32_t filter,
                           std::span<const std::string> paths, ReadMonitor& monitor)
    : records_(std::move(records)), filter_(filter), paths_(paths), monitor_(monitor) {
  for (const SourceRecord& record : records_) {
    if (record.name != 0) namesakes_.emplace(record.name, record);
  }
}

SourceRecord KnownSources::record_of(const OpenedSource& source, Fingerprint content) const {
  SourceRecord record{.content = std::move(content), .filter = filter_};
  if (!source.partitions.empty()) record.partitions = short_digest(source.partitions);
  if (source.path.empty()) return record;
  const std::filesystem::path path = final_target(source.path);
  record.name = short_digest(without_rotation(
      without_compression((record.content.is_plain() ? path : path.filename()).native())));
  return record;
}

// Two files may be equal by chance if they are plain. So a plain record is that of one file, which
// may have been renamed or have grown but not both, and never that of a pipe.
std::optional<KnownSources::Known> KnownSources::match(const OpenedSource& source,
                                                       const Fingerprint& content) const {
  auto [known, end] = records_.equal_range(content);
  if (known == end) return std::nullopt;
  const SourceRecord own = record_of(source, content);
  const auto merit = [&](Known one) {
    return std::pair(one->filter == filter_, one->name == own.name);
  };
  const auto is_same_source = [&](const SourceRecord& record) {
    const auto met = met_.find(&record);
    if (content.is_plain()) {
      return !source.path.empty() &&
             (record.name == own.name || (met == met_.end() && (source.whole || look_->is_at_end)));
    }
    // Only parts of a large file with a footer are fingerprinted, so two at hand are compared.
    return !source.whole || !source.can_reopen || met == met_.end() || !met->second.can_reopen ||
           starts_with(source.path, fingerprint_of_start(met->second.path, UINT64_MAX));
  };
  std::optional<Known> best;
  for (; known != end; ++known) {
    if (!own.is_in_other_partition(*known) && is_same_source(*known) &&
        (!best || merit(known) > merit(*best)))
      best = known;
  }
  return best;
}

// Goes on for as long as some record's marks agree with the content's. False at a pause.
bool KnownSources::look_through(const OpenedSource& source, Look& look) const {
  while (true) {
    const Fingerprint seen = look.fingerprinter.fingerprint();
    const auto next = records_.lower_bound(Fingerprint{seen.marks, seen.size + 1});
    const bool has_longer = next != records_.end() && next->content.marks.starts_with(seen.marks);
    if (!has_longer && !records_.contains(seen)) return true;
    if (seen.marks != look.shared_marks) {
      if (look.shared_marks.empty()) look.lines_at_first_mark = look.lines;
      look.shared_marks = seen.marks;
      look.shared_lines = look.lines - look.lines_at_first_mark;
    }

    if (look.unseen.empty()) {
      if (!source.path.empty() && monitor_.pause.stopped()) return false;
      look.unseen = source.content->look_further();
    }
    look.is_at_end = look.unseen.empty() && source.content->has_looked_at_all();
    // A quiet stream must not wait for rows that would tell it from an earlier one.
    if (look.unseen.empty() && !look.is_at_end) return seen.is_plain() && look.lines > 1;
    if (const auto known = match(source, seen)) {
      look.longest = known;
      look.after_longest = look.is_at_end ? '\n' : look.unseen.front();
    }
    if (!has_longer || look.is_at_end) return true;

    std::string_view bytes = look.unseen.substr(
        0, next->content.marks == seen.marks ? next->content.size - seen.size : SIZE_MAX);
    bytes = bytes.substr(0, look.fingerprinter.add_until_mark(bytes));
    if (look.lines < 1000)
      look.lines += static_cast<std::uint64_t>(std::ranges::count(bytes, '\n'));
    look.unseen.remove_prefix(bytes.size());
  }
}

// A record does not show whether all of a shorter source is its start. Only its own file does.
const SourceRecord* KnownSources::longer_source(const OpenedSource& source,
                                                const SourceRecord& seen, const Look& look) const {
  constexpr int kMostTried = 16;  // Small files with long titles all have the same marks.
  const std::string& marks = seen.content.marks;
  auto longer = records_.lower_bound(Fingerprint{marks, seen.content.size + 1});
  for (int tried = 0;
       tried < kMostTried && longer != records_.end() && longer->content.marks.starts_with(marks);
       ++tried, ++longer) {
    if (seen.is_in_other_partition(*longer)) continue;
    const auto met = met_.find(&*longer);
    std::string path = met != met_.end() && met->second.can_reopen ? met->second.path : "";
    // Rotation by copying may miss the last lines that were read, and then empties the file.
    const bool is_rotated_copy = longer->name == seen.name && is_rotated(source.path);
    if (path.empty() && !is_rotated_copy && look.shared_lines <= kMostTitleLines) continue;
    for (auto other = paths_.begin(); path.empty() && other != paths_.end(); ++other) {
      if (starts_with(*other, longer->content)) path = *other;
    }
    if (path.empty() && is_rotated_copy) return &*longer;
    if (path.empty() && longer->name == seen.name && seen.name != 0) refuse_edited(source);
    if (path.empty()) {
      throw Error(fmt::format(
          "{} starts like a source that the sketch has read, but is shorter, as an older copy "
          "would be. Leave it out, or give that source too",
          source.name));
    }
    if (starts_with(path, seen.content)) return &*longer;
  }
  return nullptr;
}

void KnownSources::check_is_no_edit(const OpenedSource& source, const SourceRecord& seen,
                                    const Look& look) const {
  if (look.shared_lines <= kMostTitleLines) return;
  for (auto [old, end] = namesakes_.equal_range(seen.name); old != end; ++old) {
    if (old->second.content.marks.starts_with(look.shared_marks) &&
        !seen.is_in_other_partition(old->second))
      refuse_edited(source);
  }
}

void KnownSources::check_against_namesakes(const OpenedSource& source,
                                           const SourceRecord& record) const {
  bool has_namesake = false;
  for (auto [old, end] = namesakes_.equal_range(record.name); old != end; ++old) {
    if (record.is_in_other_partition(old->second)) continue;
    if (record.ending != 0 && record.ending == old->second.ending) refuse_edited(source);
    has_namesake = true;
  }
  if (has_namesake && std::ranges::none_of(paths_, is_rotated))
    monitor_.note(
        source.name +
        " has the name of an earlier source but other content, so all its rows are added");
}

std::optional<KnownSources::Verdict> KnownSources::recognise(const OpenedSource& source) {
  if (!look_) look_ = std::make_unique<Look>();
  if (source.whole) look_->longest = match(source, *source.whole);
  if (source.content && !look_through(source, *look_)) {
    if (monitor_.pause.stopped() && !look_->shared_marks.empty())
      monitor_.note(source.name +
                    " starts like a source that was read before, so none of it has been added");
    return std::nullopt;
  }
  const std::unique_ptr<const Look> look = std::move(look_);
  if (source.content) source.content->stop_looking();

  const SourceRecord seen = record_of(source, look->fingerprinter.fingerprint());
  replaced_ = look->longest;
  const SourceRecord* known = replaced_ ? &**replaced_ : nullptr;
  Verdict verdict{.is_unchanged =
                      known != nullptr &&
                      (source.whole || (look->is_at_end && known->content == seen.content))};
  if (look->is_at_end && !verdict.is_unchanged && !seen.content.is_plain()) {
    if (const SourceRecord* longer = longer_source(source, seen, *look)) {
      verdict.is_older_copy = true;
      known = longer;
      replaced_.reset();
    }
  }
  if (known == nullptr) {
    check_is_no_edit(source, seen, *look);
    return verdict;
  }
  if (known->filter != filter_) {
    throw Error(fmt::format(
        "the sketch has read {} under another filter, so its rows could be counted twice. Leave it "
        "out, or build a second sketch and merge the two",
        source.name));
  }
  if (const auto met = met_.find(known); met != met_.end()) verdict.twin = met->second.name;
  if (!replaced_) return verdict;
  verdict.earlier = *known;
  if (!verdict.replaces_earlier()) replaced_.reset();
  if (known->end == SourceRecord::End::kOpenLine && look->after_longest != '\n' &&
      look->after_longest != '\r') {
    monitor_.note(
        fmt::format("{}, line {}: it was counted before its end had been written, so its last "
                    "value may be cut short",
                    source.name, known->next_line - 1));
  }
  return verdict;
}

void KnownSources::add(const OpenedSource& source, const std::optional<SourceRecord>& record) {
  if (!record) return;
  if (replaced_) {
    met_.erase(&**replaced_);
    records_.erase(*std::exchange(replaced_, {}));
  }
  met_[&*records_.insert(*record)] = {source.name, source.path, source.can_reopen};
}

}  // namespace subsum::detail
