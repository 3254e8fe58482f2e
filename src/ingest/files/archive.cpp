#include "ingest/files/archive.h"

#include <archive_entry.h>
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "ingest/files/lake_tables.h"
#include "ingest/files/paths.h"
#include "subsum/error.h"

namespace subsum::detail {

namespace {

// What a link stands for, as a path in the archive.
std::optional<std::filesystem::path> target_of(archive_entry* entry,
                                               const std::filesystem::path& own) {
  if (const char* hard = archive_entry_hardlink(entry))
    return std::filesystem::path(hard).lexically_normal();
  if (const char* soft = archive_entry_symlink(entry))
    return (own.parent_path() / soft).lexically_normal();
  return std::nullopt;
}

}  // namespace

class Archive::Bytes : public ByteStream {
 public:
  explicit Bytes(std::shared_ptr<Archive> archive) : archive_(std::move(archive)) {}

  std::size_t read(std::span<char> buffer) override {
    if (ended_) return 0;
    Unpacker& unpacker = *archive_->unpacker_;
    const std::int64_t before = unpacker.position();
    const std::size_t count = unpacker.read(buffer);
    // A tar archive's own stream counts its bytes.
    if (archive_->zip_)
      archive_->monitor_.bytes += static_cast<std::uint64_t>(unpacker.position() - before);
    ended_ = unpacker.entry_ended();
    return count;
  }

  [[nodiscard]] bool ended() const override { return ended_; }

 private:
  std::shared_ptr<Archive> archive_;
  bool ended_ = false;
};

// Its index shows what it is before any row is read.
Archive::Archive(File zip, std::string name, ReadMonitor& monitor)
    : zip_(std::move(zip)), name_(std::move(name)), monitor_(monitor) {
  unpacker_.emplace(*zip_, name_, monitor.pause);
  while (archive_entry* const entry = unpacker_->next_entry()) checked_name(entry);
  unpacker_.emplace(*zip_, name_, monitor.pause);
}

Archive::Archive(std::unique_ptr<ByteStream> tar, std::string name, ReadMonitor& monitor)
    : name_(std::move(name)), monitor_(monitor) {
  unpacker_.emplace(std::move(tar), Unpacker::Format::kTar, name_, monitor.pause);
}

std::string Archive::checked_name(archive_entry* entry) const {
  const char* const own = archive_entry_pathname(entry);
  if (own == nullptr) throw Error(name_ + " has a file whose name cannot be read; unpack it first");
  const std::string_view path = own;
  if (zip_ && (path == "[Content_Types].xml" || path == "mimetype"))
    throw Error(fmt::format("{} is a spreadsheet or another document; save it as CSV", name_));
  LakeTables::check_member(name_, own);
  return own;
}

std::optional<Archive::Member> Archive::next() {
  const auto is_skipped = [](const std::filesystem::path& part) {
    return part != "." && part != ".." &&
           (is_marker(part.native()) || is_named_as_sketch(part.native()));
  };
  while (archive_entry* const entry = unpacker_->next_entry()) {
    const std::string own = checked_name(entry);
    if (std::ranges::any_of(std::filesystem::path(own), is_skipped)) continue;
    std::string name = fmt::format("{}/{}", name_, own.substr(own.starts_with("./") ? 2 : 0));
    const auto refuse = [&](std::string_view what) {
      throw Error(fmt::format("{} is {}; unpack the archive first", name, what));
    };
    if (own.ends_with('/') && archive_entry_size(entry) == 0) continue;
    if (const auto target = target_of(entry, own)) {
      // Such a link has the rows and the partitions of a file that is read.
      if (target->parent_path() == std::filesystem::path(own).lexically_normal().parent_path() &&
          !is_skipped(target->filename()))
        continue;
      refuse("a link to another folder, or to a file that is left out");
    }
    if (archive_entry_filetype(entry) != AE_IFREG) {
      if (archive_entry_size(entry) == 0) continue;
      refuse("no regular file");
    }
    if (archive_entry_is_encrypted(entry) != 0) refuse("encrypted");
    if (!names_.insert(name).second) refuse("there twice");
    return Member{std::move(name), std::make_unique<Bytes>(shared_from_this())};
  }
  return std::nullopt;
}

}  // namespace subsum::detail
