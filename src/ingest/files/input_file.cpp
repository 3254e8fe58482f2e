#include "ingest/files/input_file.h"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <ctime>
#include <numeric>

#include "ingest/arrow/batches.h"
#include "ingest/arrow/files.h"
#include "ingest/bytes/decoding.h"
#include "ingest/bytes/text.h"
#include "ingest/files/paths.h"
#include "ingest/rows/columns.h"

namespace subsum::detail {
namespace {

constexpr std::size_t kSampleBytes = 128 << 10;

// A carriage return ends lines only in a file that has no line feed outside quotes.
char find_newline(std::string_view sample, bool is_whole) {
  bool quoted = false;
  bool has_return = false;
  for (std::size_t at = 0; at < sample.size(); ++at) {
    if (sample[at] == '"' &&
        (quoted || at == 0 ||
         std::string_view(",;|\t\r\"").find(sample[at - 1]) != std::string_view::npos))
      quoted = !quoted;
    if (!quoted && sample[at] == '\n') return '\n';
    has_return |= !quoted && sample[at] == '\r' && (is_whole || at + 1 < sample.size());
  }
  return has_return ? '\r' : '\n';
}

std::optional<InputFormat> binary_format(std::string_view magic) {
  const bool has_control = std::ranges::any_of(magic, [](char byte) {
    return byte >= 0 && byte < 0x20 && byte != '\t' && byte != '\n' && byte != '\r';
  });
  if (magic.starts_with("PAR1") && has_control) return InputFormat::kParquet;
  if ((magic.starts_with("ARROW1") && has_control) || magic.starts_with("\xff\xff\xff\xff"))
    return InputFormat::kArrow;
  return std::nullopt;
}

constexpr std::size_t kTarMagicBytes = 512;

// Every kind of tar archive starts with a block that has NULs and its own sum, in octal.
bool is_tar(std::string_view start) {
  if (start.size() < kTarMagicBytes || start.find('\0') == std::string_view::npos) return false;
  std::string block(start);
  const auto stated = std::strtol(block.c_str() + 148, nullptr, 8);
  block.replace(148, 8, 8, ' ');
  return stated == std::accumulate(block.begin(), block.end(), 0L,
                                   [](long sum, unsigned char byte) { return sum + byte; });
}

class NoRows : public Source {
 public:
  Piece next() override { return {}; }
  [[nodiscard]] bool ended() const override { return true; }
};

}  // namespace

InputFile::InputFile(std::unique_ptr<ByteStream> stream, std::string name,
                     const ParseOptions& options, ReadMonitor& monitor)
    : opened_{std::move(name)},
      text_{std::make_unique<PeekableStream>(std::move(stream)),
            {opened_.name, {}},
            {},
            options,
            monitor} {
  text_.layout.bookmark = opened_.bookmark;
}

InputFile::InputFile(const std::string& path, const ParseOptions& options, ReadMonitor& monitor)
    : InputFile(nullptr, path == "-" ? "standard input" : path, options, monitor) {
  File file = path == "-" ? File::standard_input() : File(path);
  struct stat facts {};
  if (fstat(file.descriptor(), &facts) == 0 && S_ISREG(facts.st_mode) &&
      lseek(file.descriptor(), 0, SEEK_CUR) == 0) {
    constexpr std::time_t kLately = 3600;
    file_ = std::make_shared<const File>(dup(file.descriptor()), opened_.name);
    is_as_stored_ = true;
    opened_.path = path == "-" ? "/dev/stdin" : path;
    opened_.is_lately_written = std::time(nullptr) - facts.st_mtime < kLately;
    opened_.may_have_writer =
        options.continues && opened_.is_lately_written && file_->may_have_writer();
  }
  text_.stream = std::make_unique<PeekableStream>(stream_of(std::move(file), monitor));
}

// Whether enough bytes have arrived to tell a binary format from text.
bool InputFile::has_magic() {
  const std::string_view magic = text_.stream->peek(kMagicBytes);
  return magic.size() == kMagicBytes || magic.ends_with('\n') || text_.stream->seen_whole();
}

std::optional<std::string> InputFile::take_if_marked(std::string_view magic) {
  if (!text_.stream->peek(kMagicBytes).starts_with(magic)) return std::nullopt;
  for (std::size_t size = kSampleBytes;; size *= 2) {
    if (const std::string_view bytes = text_.stream->peek(size); bytes.size() < size)
      return std::string(bytes);
  }
}

std::unique_ptr<InputFile> InputFile::next_in(std::shared_ptr<Archive> archive,
                                              const ParseOptions& options, ReadMonitor& monitor) {
  auto member = archive->next();
  if (!member) return nullptr;
  auto file = std::make_unique<InputFile>(std::move(member->bytes), member->name, options, monitor);
  file->archive_ = std::move(archive);
  file->name_member(member->name);
  return file;
}

void InputFile::name_member(const std::string& name) {
  text_.layout.name = opened_.name = opened_.path = name;
}

bool InputFile::unpack() {
  const Pause& pause = text_.monitor.pause;
  if (stage_ == Stage::kRaw) {
    if (!has_magic()) return false;
    const PeekableStream* raw = text_.stream.get();
    text_.stream = decompressed(std::move(text_.stream), opened_.name, pause);
    if (text_.stream.get() != raw) is_as_stored_ = opened_.is_lately_written = false;
    stage_ = Stage::kDecompressed;
  }
  if (stage_ != Stage::kDecompressed) return true;
  const std::string_view start = text_.stream->peek(kTarMagicBytes);
  if (start.size() < kTarMagicBytes && !text_.stream->seen_whole() &&
      start.find_first_of("\r\n\xff") == std::string_view::npos)
    return false;
  const bool is_zip = start.starts_with("PK\x03\x04") || start.starts_with("PK\x05\x06");
  if (!is_zip && !is_tar(start)) {
    stage_ = Stage::kUnpacked;
    return true;
  }
  if (archive_)
    throw Error(fmt::format("{} is an archive or a spreadsheet inside an archive; unpack it",
                            opened_.name));
  archive_ =
      !is_zip
          ? std::make_shared<Archive>(std::move(text_.stream), opened_.name, text_.monitor)
          : std::make_shared<Archive>(is_as_stored_ ? File(dup(file_->descriptor()), opened_.name)
                                                    : spooled(*text_.stream, pause),
                                      opened_.name, text_.monitor);
  file_.reset();
  is_as_stored_ = opened_.is_lately_written = false;
  auto first = archive_->next();
  if (!first) throw Error(fmt::format("{} holds no file of rows", opened_.name));
  name_member(first->name);
  text_.stream = std::make_unique<PeekableStream>(std::move(first->bytes));
  stage_ = Stage::kRaw;
  return unpack();
}

// It returns as `unpack` does.
bool InputFile::skip_hole() {
  while (starts_with_hole(*text_.stream)) {
    text_.monitor.note(opened_.name + " starts with NUL bytes, which are left out");
    is_as_stored_ = false;
    const std::size_t skipped = skip_some_of_hole(*text_.stream);
    if (skipped == 0) return false;
    hole_bytes_ += skipped;
    // Only a file's hole is sure to end.
    if (hole_bytes_ > kMaxRowBytes && opened_.path.empty()) refuse_long_row(opened_.name, 1, false);
  }
  return true;
}

void InputFile::watch_content() {
  opened_.can_reopen = file_ != nullptr;
  opened_.content = std::make_shared<Content>(std::move(text_.stream), file_);
  text_.stream = Content::reader_of(opened_.content);
}

void InputFile::open_binary(InputFormat format) {
  const Pause& pause = text_.monitor.pause;
  binary_format_ = format;
  if (format == InputFormat::kArrow && !text_.stream->peek(6).starts_with("ARROW1")) {
    watch_content();
    opened_.can_reopen = false;  // Its rows are no lines.
    arrow_stream_ = std::move(text_.stream);
    arrow_ = open_arrow_stream(arrow_stream_, opened_.name, pause);
    return;
  }
  opened_.can_reopen = file_ != nullptr;
  if (is_as_stored_) {
    arrow_bytes_ = file_->size().value_or(0);
  } else {
    file_ = std::make_shared<const File>(spooled(*text_.stream, pause));
  }
  arrow_ = open_arrow_file(format, *file_, opened_.name);
  constexpr std::int64_t kMostPlainRows = 15;
  const std::vector<std::int64_t> parts = arrow_->parts();
  const std::int64_t rows = std::reduce(parts.begin(), parts.end());
  opened_.whole = fingerprint_of_parts(*file_, rows > 0 && rows <= kMostPlainRows);
}

bool InputFile::open_if_binary() {
  const ParseOptions& options = text_.options;
  if (!unpack()) return false;
  if (stage_ != Stage::kUnpacked) return true;
  if (!has_magic() || !skip_hole()) return false;
  if (!opened_.path.empty()) opened_.partitions = partitions_as_text(opened_.path);
  const auto format =
      options.format ? options.format : binary_format(text_.stream->peek(kMagicBytes));
  if (format == InputFormat::kParquet || format == InputFormat::kArrow) {
    open_binary(*format);
    stage_ = Stage::kKnown;
    return true;
  }
  watch_content();
  text_.stream = as_utf8(std::move(text_.stream), opened_.name, options.encoding);
  if (file_) {
    text_.read_again = [file = file_, encoding = options.encoding] {
      return as_utf8(content_of(file), file->name(), encoding);
    };
  }
  stage_ = Stage::kText;
  return true;
}

bool InputFile::awaits_first_line() {
  if (arrow_ || opened_.bookmark->growth == Growth::kUnexpected) return false;
  const std::string_view start = text_.stream->peek(kSampleBytes);
  const bool awaits = !start.empty() && text_.stream->seen_whole() &&
                      start.find_first_of("\r\n") == std::string_view::npos &&
                      (!starts_as_json(start) || is_cut_short_json(start));
  if (awaits)
    text_.monitor.note(opened_.name + ", line 1: the row was not yet complete, and is left out");
  return awaits;
}

bool InputFile::sniff(const std::vector<std::string>& wanted) {
  if (open_if_binary() && stage_ != Stage::kKnown && take_sample(wanted)) stage_ = Stage::kKnown;
  return stage_ == Stage::kKnown;
}

// Drops the lines that --skip-lines asks for. It returns as `unpack` does.
bool InputFile::skip_lines() {
  const std::size_t last = text_.options.skip_lines.value_or(0);
  std::uint64_t& line = text_.layout.first_line;
  while (line <= last && !text_.stream->ended()) {
    const std::string_view bytes = text_.stream->peek(kSampleBytes);
    const bool is_whole = text_.stream->seen_whole();
    const char newline = find_newline(bytes, is_whole);
    std::size_t size = 0;
    for (; line <= last && bytes.find(newline, size) != std::string_view::npos; ++line)
      size = bytes.find(newline, size) + 1;
    if (size == 0 && !is_whole && bytes.size() < kSampleBytes) return false;
    // The last byte of a part of a line is kept, since it may be a carriage return.
    text_.stream->skip(size > 0 ? size : bytes.size() - (is_whole ? 0 : 1));
  }
  return true;
}

bool InputFile::take_sample(const std::vector<std::string>& wanted) {
  if (!skip_lines()) return false;
  Dialect& dialect = text_.layout.dialect;
  for (std::size_t size = kSampleBytes;; size *= 2) {
    const std::string_view sample = text_.stream->peek(size);
    const bool is_whole = text_.stream->seen_whole();
    const bool is_paused = sample.size() < size && !is_whole;
    dialect.newline = find_newline(sample, is_whole);
    text_.sample = sample;
    const auto lines = static_cast<std::size_t>(std::ranges::count(sample, dialect.newline));
    if (is_whole || lines > 0 || starts_as_json(sample)) {
      text_format_.emplace(text_, wanted);
      if (is_whole || text_format_->is_settled(text_, wanted, is_paused)) return true;
    }
    if (is_paused) return false;
    if (size >= kMaxRowBytes) refuse_long_row(opened_.name, text_.layout.first_line + lines, false);
  }
}

bool InputFile::is_blank() const {
  return text_.stream->seen_whole() && without_leading_blanks(text_.sample).empty();
}

std::string InputFile::description() const {
  if (arrow_) return binary_format_ == InputFormat::kParquet ? "Parquet" : "Arrow";
  return text_format_->description(text_);
}

std::string InputFile::cause_of_malformed_rows() const {
  return text_format_ ? text_format_->cause_of_malformed_rows() : "";
}

std::optional<ArrowColumns> InputFile::typed_columns() const {
  return arrow_ ? std::optional(ArrowColumns(arrow_->schema())) : std::nullopt;
}

bool InputFile::has_column(const std::string& name) {
  if (!sniff({name})) return false;
  const bool is_found = has_name(columns({name}), name);
  if (!arrow_) stage_ = Stage::kText;
  return is_found;
}

std::vector<std::string> InputFile::columns(const std::vector<std::string>& wanted) {
  if (arrow_) return ArrowColumns(arrow_->schema()).names;
  return is_blank() && !wanted.empty() ? std::vector<std::string>()
                                       : text_format_->columns(text_, wanted);
}

std::unique_ptr<Source> InputFile::source(const InputColumns& wanted) && {
  if (arrow_)
    return arrow_file_source(std::move(arrow_), opened_.name, wanted, text_.monitor, arrow_bytes_,
                             arrow_stream_, opened_.bookmark);
  if (is_blank() && !text_format_->is_plain_lines()) {
    text_.monitor.note(opened_.name + (text_.layout.first_line > 1
                                           ? " has nothing after the skipped lines"
                                           : " is empty"));
    return std::make_unique<NoRows>();
  }
  return text_format_->source(std::move(text_), wanted);
}

}  // namespace subsum::detail
