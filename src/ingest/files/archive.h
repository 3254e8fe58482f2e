#pragma once

#include <memory>
#include <optional>
#include <set>
#include <string>

#include "ingest/bytes/unpacker.h"

namespace subsum::detail {

/// The files in a zip or tar archive, one after another. One that is damaged, a spreadsheet or a
/// lake's table gives an Error.
class Archive : public std::enable_shared_from_this<Archive> {
 public:
  struct Member {
    std::string name;  ///< The archive's name, a slash, and its own.
    std::unique_ptr<ByteStream> bytes;
  };

  /// `zip` must be a regular file.
  Archive(File zip, std::string name, ReadMonitor& monitor);
  Archive(std::unique_ptr<ByteStream> tar, std::string name, ReadMonitor& monitor);

  /// The next file that is no marker. The bytes of the one before can then no longer be read.
  std::optional<Member> next();

 private:
  class Bytes;

  std::string checked_name(archive_entry* entry) const;

  std::optional<File> zip_;
  std::string name_;
  std::set<std::string> names_;  // Of the files so far.
  ReadMonitor& monitor_;
  std::optional<Unpacker> unpacker_;
};

}  // namespace subsum::detail
