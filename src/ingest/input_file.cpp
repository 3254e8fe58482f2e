#include "ingest/input_file.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "base/text/utf8.h"
#include "ingest/arrow/batches.h"
#include "ingest/arrow/files.h"
#include "ingest/bytes/decoding.h"
#include "ingest/formats/csv_layout.h"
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

class NoRows : public Source {
 public:
  Piece next() override { return {}; }
  [[nodiscard]] bool ended() const override { return true; }
};

}  // namespace

InputFile::InputFile(std::unique_ptr<ByteStream> stream, std::string name,
                     const ParseOptions& options, ReadMonitor& monitor)
    : name_(std::move(name)),
      text_{
          std::make_unique<PeekableStream>(std::move(stream)), {name_, {}}, {}, options, monitor} {}

InputFile::InputFile(const std::string& path, const ParseOptions& options, ReadMonitor& monitor)
    : InputFile(nullptr, path == "-" ? "standard input" : path, options, monitor) {
  File file = path == "-" ? File::standard_input() : File(path);
  if (file.size()) whole_file_.emplace(dup(file.descriptor()), name_);
  text_.stream = std::make_unique<PeekableStream>(stream_of(std::move(file), monitor));
}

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

bool InputFile::sniff(const std::vector<std::string>& wanted) {
  const ParseOptions& options = text_.options;
  if (stage_ == Stage::kKnown) return true;
  if (stage_ == Stage::kRaw) {
    if (!has_magic()) return false;
    const PeekableStream* raw = text_.stream.get();
    text_.stream = decompressed(std::move(text_.stream), name_);
    if (text_.stream.get() != raw) whole_file_.reset();
    stage_ = Stage::kDecompressed;
  }
  if (stage_ == Stage::kDecompressed) {
    if (!has_magic()) return false;
    const auto format =
        options.format ? options.format : binary_format(text_.stream->peek(kMagicBytes));
    if (format == InputFormat::kParquet || format == InputFormat::kArrow) {
      const bool is_stream = text_.stream->peek(1) == "\xff";
      arrow_bytes_ = whole_file_ && !is_stream ? whole_file_->size().value_or(0) : 0;
      arrow_ = open_arrow_file(*format, std::move(text_.stream), std::move(whole_file_), name_,
                               text_.monitor.pause);
      stage_ = Stage::kKnown;
      return true;
    }
    text_.stream = as_utf8(std::move(text_.stream), name_, options.encoding);
    stage_ = Stage::kText;
  }
  if (take_sample(wanted)) stage_ = Stage::kKnown;
  return stage_ == Stage::kKnown;
}

bool InputFile::take_sample(const std::vector<std::string>& wanted) {
  Dialect& dialect = text_.layout.dialect;
  const std::size_t lines_needed = text_.options.skip_lines.value_or(0) + 1;
  for (std::size_t size = kSampleBytes;; size *= 2) {
    const std::string_view sample = text_.stream->peek(size);
    const bool is_whole = text_.stream->seen_whole();
    const bool is_paused = sample.size() < size && !is_whole;
    dialect.newline = find_newline(sample, is_whole);
    const std::string_view content =
        sample.substr(std::min(sample.find_first_not_of(" \t\r\n"), sample.size()));
    const auto lines = static_cast<std::size_t>(std::ranges::count(content, dialect.newline));
    if (lines < lines_needed && !is_whole) {
      if (is_paused) return false;
      if (size >= kMaxRowBytes) refuse_long_row(name_, lines + 1, false);
      continue;
    }
    text_.sample = sample;
    format_ = text_.options.format ? *text_.options.format : text_format(wanted);
    // A live stream may have sent only a title so far.
    const bool has_header = format_ != InputFormat::kCsv || text_.options.header.has_value();
    return !is_paused || has_header || lines > 8 ||
           CsvLayout(text_, wanted).matches == wanted.size();
  }
}

InputFormat InputFile::text_format(const std::vector<std::string>& wanted) const {
  if (text_.options.text_as_lines) return InputFormat::kLines;
  const std::string_view sample = text_.sample;
  const std::string_view content =
      sample.substr(std::min(sample.find_first_not_of(" \t\r\n"), sample.size()));
  const bool wants_lines =
      !wanted.empty() &&
      std::ranges::all_of(wanted, [](const std::string& name) { return name == kLineColumn; });
  if (content.empty()) return wants_lines ? InputFormat::kLines : InputFormat::kCsv;

  const auto after_bracket = [&] {
    return content.substr(std::min(content.find_first_not_of(" \t\r\n", 1), content.size()));
  };
  const bool is_json = content.front() == '{' &&
                       (after_bracket().starts_with('"') || after_bracket().starts_with('}'));
  if (wants_lines) {
    const std::string_view first_line =
        content.substr(0, content.find(text_.layout.dialect.newline));
    if (first_line.find(kLineColumn) == std::string_view::npos) return InputFormat::kLines;
    if (is_json)
      return first_line.find("\"line\"") == std::string_view::npos ? InputFormat::kLines
                                                                   : InputFormat::kJsonLines;
    return CsvLayout(text_, wanted).matches > 0 ? InputFormat::kCsv : InputFormat::kLines;
  }
  if (is_json) return InputFormat::kJsonLines;
  if (content.front() == '[' && after_bracket().starts_with('{')) {
    throw Error(
        fmt::format("{} is one JSON array, not JSON Lines; `jq -c '.[]'` converts it", name_));
  }
  // The first line of a rotated log may be cut.
  std::string_view rest = content;
  for (int line = 0; line < 2 && !rest.empty(); ++line) {
    const std::size_t end = std::min(rest.find(text_.layout.dialect.newline), rest.size() - 1);
    if (is_access_log_line(rest.substr(0, end)) &&
        (line == 0 || CsvLayout(text_, wanted).matches == 0))
      return InputFormat::kLog;
    rest.remove_prefix(end + 1);
  }
  return InputFormat::kCsv;
}

bool InputFile::has_column(const std::string& name) {
  if (!sniff({name})) return false;
  const bool is_found = has_name(columns({name}), name);
  if (!arrow_) stage_ = Stage::kText;
  return is_found;
}

std::vector<std::string> InputFile::columns(const std::vector<std::string>& wanted) {
  if (arrow_) return ArrowColumns(arrow_->schema()).names;
  if (format_ == InputFormat::kJsonLines) return json_fields(text_);
  if (format_ == InputFormat::kLog) return access_log_fields();
  return format_ == InputFormat::kLines ? std::vector{std::string(kLineColumn)}
                                        : CsvLayout(text_, wanted).columns;
}

std::unique_ptr<Source> InputFile::source(const InputColumns& wanted) && {
  if (arrow_)
    return arrow_file_source(std::move(arrow_), name_, wanted, text_.monitor, arrow_bytes_);
  if (format_ == InputFormat::kLines) return lines_source(std::move(text_), wanted);
  if (text_.stream->seen_whole() &&
      text_.sample.find_first_not_of(" \t\r\n") == std::string::npos) {
    text_.monitor.note(name_ + " is empty");
    return std::make_unique<NoRows>();
  }
  if (format_ == InputFormat::kCsv) return csv_source(std::move(text_), wanted);
  return (format_ == InputFormat::kLog ? access_log_source : json_lines_source)(std::move(text_),
                                                                                wanted);
}

}  // namespace subsum::detail
