#pragma once

#include <memory>
#include <optional>
#include <string>

#include "ingest/bytes/byte_stream.h"

namespace subsum::detail {

/// The files in a zip archive, one after another.
class ZipArchive : public std::enable_shared_from_this<ZipArchive> {
 public:
  struct Member {
    std::string name;  ///< The archive's name, a slash, and its own.
    std::unique_ptr<ByteStream> bytes;
  };

  /// `file` must be a regular one. Throws Error if it is damaged, a spreadsheet or a lake's table.
  ZipArchive(File file, std::string name, ReadMonitor& monitor);

  /// The next file that is no marker. The bytes of the one before can then no longer be read.
  std::optional<Member> next();

 private:
  class Bytes;

  [[noreturn]] void fail_as_damaged() const;

  File file_;
  std::string name_;
  ReadMonitor& monitor_;
  std::unique_ptr<void, int (*)(void*)> handle_;
  bool has_started_ = false;
};

}  // namespace subsum::detail
