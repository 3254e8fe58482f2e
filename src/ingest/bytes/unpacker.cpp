#include "ingest/bytes/unpacker.h"

#include <archive.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <clocale>
#include <utility>

#include "subsum/error.h"

namespace subsum::detail {
namespace {

constexpr std::size_t kInputBytes = 128 << 10;
constexpr std::size_t kOutputBytes = 64 << 10;  // What libarchive makes at a time.
constexpr std::int64_t kTarBlock = 512;

// libarchive gives names in the thread's encoding, and gives none that it cannot convert.
int read_header_in_utf8(archive* handle, archive_entry** entry) {
  static auto* const utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  auto* const before = uselocale(utf8);
  const int status = archive_read_next_header(handle, entry);
  uselocale(before);
  return status;
}

}  // namespace

Unpacker::Unpacker(std::string name, std::string_view kind, const Pause& pause)
    : name_(std::move(name)),
      kind_(kind),
      pause_(pause),
      handle_(archive_read_new(), archive_read_free) {
  if (!handle_) throw std::bad_alloc();
}

Unpacker::Unpacker(std::unique_ptr<ByteStream> source, Format format, std::string name,
                   const Pause& pause)
    : Unpacker(std::move(name), format == Format::kTar ? "tar archive" : "compressed data", pause) {
  source_ = std::move(source);
  format_ = format;
  input_.resize(kInputBytes);
  archive* const handle = handle_.get();
  if (format == Format::kTar) {
    archive_read_support_format_tar(handle);
    archive_read_set_options(handle, "tar:read_concatenated_archives");
  } else {
    archive_read_support_filter_bzip2(handle);
    archive_read_support_filter_lz4(handle);
    archive_read_support_filter_xz(handle);
    archive_read_support_format_raw(handle);
    archive_read_support_format_empty(handle);
  }
  const auto give = [](archive* /*same*/, void* self, const void** bytes) -> la_ssize_t {
    return static_cast<Unpacker*>(self)->refill(bytes);
  };
  check(archive_read_open(handle, this, nullptr, give, nullptr));
  if (!is_cut_ && format == Format::kCompressed && archive_filter_count(handle) < 2)
    fail("its header is wrong");
}

Unpacker::Unpacker(const File& zip, std::string name, const Pause& pause)
    : Unpacker(std::move(name), "zip archive", pause) {
  lseek(zip.descriptor(), 0, SEEK_SET);
  archive_read_support_format_zip_seekable(handle_.get());
  check(archive_read_open_fd(handle_.get(), zip.descriptor(), kInputBytes));
}

std::int64_t Unpacker::refill(const void** bytes) noexcept try {
  *bytes = input_.data();
  std::size_t filled = source_->read(input_);
  if (filled == 0) filled = read_whole(*source_, std::span(input_).first(1), pause_);
  const auto count = static_cast<std::int64_t>(filled);
  bytes_given_ += count;
  is_cut_ = count == 0 && !source_->ended();
  return count;  // At what it takes for the end, libarchive gives up the rows that it holds.
} catch (...) {
  thrown_ = std::current_exception();
  return ARCHIVE_FATAL;
}

bool Unpacker::check(std::int64_t status) {
  if (thrown_) std::rethrow_exception(thrown_);
  if (status >= 0) return true;
  const char* const problem = archive_error_string(handle_.get());
  const std::string_view text = problem != nullptr ? problem : "it cannot be read";
  if (!is_cut_) fail(fmt::format("libarchive says: {}", text.substr(0, text.find('\n'))));
  is_drained_ = true;
  return false;
}

void Unpacker::fail(std::string_view problem) const {
  throw Error(fmt::format("{}: the {} is damaged or truncated; {}", name_, kind_, problem));
}

std::int64_t Unpacker::position() const { return archive_filter_bytes(handle_.get(), -1); }

archive_entry* Unpacker::next_entry() {
  if (is_drained_) return nullptr;
  archive_entry* entry = nullptr;
  const int status = read_header_in_utf8(handle_.get(), &entry);
  entry_ended_ = status == ARCHIVE_EOF && !is_cut_;
  // A warning is about a name that is not UTF-8.
  if (!check(status == ARCHIVE_WARN ? ARCHIVE_OK : status)) return nullptr;
  // A tar archive ends in blocks of zeros, so one that is cut between two files has none.
  if (entry_ended_ && format_ == Format::kTar &&
      position() - archive_read_header_position(handle_.get()) < kTarBlock)
    fail("its end is missing");
  return status == ARCHIVE_EOF ? nullptr : entry;
}

std::size_t Unpacker::read(std::span<char> buffer) {
  std::size_t filled = 0;
  while (filled < buffer.size() && !entry_ended_ && !is_drained_ &&
         (source_ || !pause_.stopped())) {
    const la_ssize_t count = archive_read_data(handle_.get(), buffer.data() + filled,
                                               std::min(buffer.size() - filled, kOutputBytes));
    is_drained_ = count == 0 && is_cut_;
    if (is_drained_ || !check(count)) break;
    filled += static_cast<std::size_t>(count);
    entry_ended_ = count == 0;
    if (pause_.past_deadline() && !pause_.stopped() && source_ && !source_->ended()) break;
  }
  // libarchive stops without a word at what is not another part of the data.
  const void* more = nullptr;
  if (entry_ended_ && source_ && format_ == Format::kCompressed &&
      (position() < bytes_given_ || (!source_->ended() && refill(&more) > 0)))
    fail("other data follows it");
  return filled;
}

}  // namespace subsum::detail
