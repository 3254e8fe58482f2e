#pragma once

#include <fmt/format.h>

#include <atomic>
#include <functional>

#include "base/text/utf8.h"
#include "ingest/bytes/read_monitor.h"
#include "ingest/rows/columns.h"
#include "ingest/rows/input_columns.h"

namespace subsum::detail {

/// For formats in which a missing field is NULL. One that no row has is probably misspelled, so it
/// gets a note when this is destroyed. Thread-safe.
class FoundColumns {
 public:
  /// `list_present` gives the columns that the file's first rows have.
  FoundColumns(std::string file, const InputColumns& wanted,
               std::function<std::vector<std::string>()> list_present, ReadMonitor& monitor)
      : file_(std::move(file)),
        wanted_(wanted.all()),
        list_present_(std::move(list_present)),
        monitor_(monitor),
        found_(wanted_.size()) {
    for (std::size_t column = 0; column < wanted_.size(); ++column)
      found_[column] = has_name(wanted.optional, wanted_[column]);
  }
  FoundColumns(const FoundColumns&) = delete;
  FoundColumns& operator=(const FoundColumns&) = delete;

  ~FoundColumns() {
    for (std::size_t column = 0; has_rows_ && column < wanted_.size(); ++column) {
      if (!found_[column])
        monitor_.note(
            fmt::format("no row of {} has the field {}, so it is NULL; its first rows have {}",
                        file_, excerpt(wanted_[column]), list_columns(list_present_())));
    }
  }

  // These read first, so that threads do not contend for the cache line.
  void mark_row() {
    if (!has_rows_) has_rows_ = true;
  }
  void mark(std::size_t column) {
    if (!found_[column]) found_[column] = true;
  }

 private:
  std::string file_;
  std::vector<std::string> wanted_;
  std::function<std::vector<std::string>()> list_present_;
  ReadMonitor& monitor_;
  std::vector<std::atomic<bool>> found_;
  std::atomic<bool> has_rows_ = false;
};

}  // namespace subsum::detail
