#include "ingest/files/zip_archive.h"

#include <fmt/format.h>
#include <minizip/unzip.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "ingest/files/lake_tables.h"
#include "ingest/files/paths.h"
#include "subsum/error.h"

namespace subsum::detail {

class ZipArchive::Bytes : public ByteStream {
 public:
  Bytes(std::shared_ptr<ZipArchive> archive, std::uint64_t size)
      : archive_(std::move(archive)), unread_(size), offset_(position()) {}

  std::size_t read(std::span<char> buffer) override {
    void* const handle = archive_->handle_.get();
    std::size_t filled = 0;
    while (filled < buffer.size() && !ended_ && !archive_->monitor_.pause.stopped()) {
      const auto most =
          static_cast<unsigned>(std::min<std::size_t>(buffer.size() - filled, 1 << 30));
      const int count = unzReadCurrentFile(handle, buffer.data() + filled, most);
      if (count < 0) archive_->fail_as_damaged();
      filled += static_cast<std::size_t>(count);
      unread_ -= static_cast<std::uint64_t>(count);
      archive_->monitor_.bytes += position() - offset_;
      offset_ = position();
      ended_ = count == 0;
      // Closing checks the checksum, but only of a file that had its stated size.
      if (ended_ && (unread_ != 0 || unzCloseCurrentFile(handle) != UNZ_OK))
        archive_->fail_as_damaged();
    }
    return filled;
  }

  [[nodiscard]] bool ended() const override { return ended_; }

 private:
  [[nodiscard]] std::uint64_t position() const {
    return unzGetCurrentFileZStreamPos64(archive_->handle_.get());
  }

  std::shared_ptr<ZipArchive> archive_;
  std::uint64_t unread_;
  std::uint64_t offset_;
  bool ended_ = false;
};

ZipArchive::ZipArchive(File file, std::string name, ReadMonitor& monitor)
    : file_(std::move(file)),
      name_(std::move(name)),
      monitor_(monitor),
      handle_(unzOpen64(fmt::format("/dev/fd/{}", file_.descriptor()).c_str()), unzClose) {
  if (!handle_) fail_as_damaged();
  for (const char* part : {"[Content_Types].xml", "mimetype"}) {
    if (unzLocateFile(handle_.get(), part, 1) == UNZ_OK)
      throw Error(fmt::format("{} is a spreadsheet or another document; save it as CSV", name_));
  }
  std::string own(0x10000, '\0');
  for (int status = unzGoToFirstFile(handle_.get()); status == UNZ_OK;
       status = unzGoToNextFile(handle_.get())) {
    if (unzGetCurrentFileInfo64(handle_.get(), nullptr, own.data(), own.size(), nullptr, 0, nullptr,
                                0) == UNZ_OK)
      LakeTables::check_member(name_, own.c_str());
  }
}

void ZipArchive::fail_as_damaged() const {
  throw Error(fmt::format("{}: the zip archive is damaged or truncated", name_));
}

std::optional<ZipArchive::Member> ZipArchive::next() {
  void* const handle = handle_.get();
  while (true) {
    const int status =
        std::exchange(has_started_, true) ? unzGoToNextFile(handle) : unzGoToFirstFile(handle);
    if (status == UNZ_END_OF_LIST_OF_FILE) return std::nullopt;
    unz_file_info64 info{};
    std::string own(0x10000, '\0');
    if (status != UNZ_OK || unzGetCurrentFileInfo64(handle, &info, own.data(), own.size(), nullptr,
                                                    0, nullptr, 0) != UNZ_OK)
      fail_as_damaged();
    own.resize(info.size_filename);
    const auto is_skipped = [](const std::filesystem::path& part) {
      return part.empty() || (part != "." && part != ".." &&
                              (is_marker(part.native()) || is_named_as_sketch(part.native())));
    };
    if (std::ranges::any_of(std::filesystem::path(own), is_skipped)) continue;
    std::string name = fmt::format("{}/{}", name_, own);
    if ((info.flag & 1) != 0) throw Error(fmt::format("{} is encrypted; unpack it first", name));
    if (info.compression_method != 0 && info.compression_method != Z_DEFLATED)
      throw Error(
          fmt::format("{} is packed by a method other than deflate; unpack it first", name));
    if (unzOpenCurrentFile(handle) != UNZ_OK) fail_as_damaged();
    return Member{std::move(name),
                  std::make_unique<Bytes>(shared_from_this(), info.uncompressed_size)};
  }
}

}  // namespace subsum::detail
