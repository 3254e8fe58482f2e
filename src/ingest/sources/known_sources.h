#pragma once

#include <map>
#include <span>
#include <string>

#include "ingest/bytes/read_monitor.h"
#include "ingest/sources/opened_source.h"

namespace subsum::detail {

/// The sources that a sketch has read, and that the build in hand has. It tells what is new in the
/// next one.
class KnownSources {
 public:
  struct Verdict {
    /// The record of this source, or of the one that it has grown from.
    std::optional<SourceRecord> earlier = {};

    /// The source that this build has read with all of this one's rows, or with its first ones.
    std::string twin = {};

    bool is_unchanged = false;   ///< It has no more than `earlier`.
    bool is_older_copy = false;  ///< It is the start of a longer source.

    /// Not if that is a shorter twin's, whose file is still there.
    [[nodiscard]] bool replaces_earlier() const {
      return earlier && (twin.empty() || is_unchanged);
    }
  };

  /// It borrows the build's paths and its monitor.
  KnownSources(SourceRecords records, std::uint32_t filter, std::span<const std::string> paths,
               ReadMonitor& monitor);

  /// Empty if a pause came first; then call it again. Throws Error if some of the source's rows
  /// were read, and it cannot tell which.
  std::optional<Verdict> recognise(const OpenedSource& source);

  /// A record of the source with this content, without its lines.
  [[nodiscard]] SourceRecord record_of(const OpenedSource& source, Fingerprint content) const;

  /// For a source that was taken for a new one, once it has been read. Throws Error if it ends as
  /// an earlier one of its name did, as when rows were put on top.
  void check_against_namesakes(const OpenedSource& source, const SourceRecord& record) const;

  /// For the source that was last recognised, once it has been read.
  void add(const OpenedSource& source, const std::optional<SourceRecord>& record);

 private:
  using Known = SourceRecords::const_iterator;

  // How far the source in hand has been looked through.
  struct Look {
    Fingerprinter fingerprinter;
    std::string_view unseen = {};
    std::uint64_t lines = 0;            // Only the first are counted.
    std::optional<Known> longest = {};  // That it starts with.
    std::uint64_t lines_at_first_mark = 0;
    std::string shared_marks = {};   // Those that some record has too,
    std::uint64_t shared_lines = 0;  // and the lines from the first to the last of them.
    char after_longest = '\n';
    bool is_at_end = false;
  };

  struct Met {
    std::string name;
    std::string path;
    bool can_reopen;
  };

  bool look_through(const OpenedSource& source, Look& look) const;
  [[nodiscard]] std::optional<Known> match(const OpenedSource& source,
                                           const Fingerprint& content) const;
  [[nodiscard]] const SourceRecord* longer_source(const OpenedSource& source,
                                                  const SourceRecord& seen, const Look& look) const;
  void check_is_no_edit(const OpenedSource& source, const SourceRecord& seen,
                        const Look& look) const;

  SourceRecords records_;
  std::map<const SourceRecord*, Met> met_;                // The records that this build has made.
  std::multimap<std::uint32_t, SourceRecord> namesakes_;  // Those from before this build, by name.
  std::uint32_t filter_;
  std::span<const std::string> paths_;
  ReadMonitor& monitor_;
  std::unique_ptr<Look> look_;
  std::optional<Known> replaced_;
};

}  // namespace subsum::detail
