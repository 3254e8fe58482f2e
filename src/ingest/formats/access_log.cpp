// The common and combined log formats of Apache and nginx:
//   ip ident user [time] "request" status bytes "referrer" "agent"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "base/text/utf8.h"
#include "ingest/formats/formats.h"
#include "ingest/rows/columns.h"

namespace subsum::detail {
namespace {

enum LogField : std::uint8_t {
  kIp,
  kIdent,
  kUser,
  kTime,
  kRequest,
  kMethod,
  kPath,
  kProtocol,
  kStatus,
  kBytes,
  kReferrer,
  kAgent
};

const std::array<std::string, 12> kLogFields{"ip",      "ident",  "user",     "time",
                                             "request", "method", "path",     "protocol",
                                             "status",  "bytes",  "referrer", "agent"};

// The fields as they are written. One that the line lacks is "-".
using LogLine = std::array<std::string_view, 12>;

std::optional<std::string_view> take_until(std::string_view& rest, std::string_view end) {
  const std::size_t size = end.size() == 1 ? rest.find(end.front()) : rest.find(end);
  if (size == std::string_view::npos) return std::nullopt;
  const std::string_view taken = rest.substr(0, size);
  rest.remove_prefix(size + end.size());
  return taken;
}

// Takes up to the closing quote, and the space after it.
std::optional<std::string_view> take_quoted(std::string_view& rest) {
  for (std::size_t close = rest.find('"'); close != std::string_view::npos;
       close = rest.find('"', close + 1)) {
    const std::string_view taken = rest.substr(0, close);
    const std::size_t backslashes = close - (taken.find_last_not_of('\\') + 1);
    if (backslashes % 2 == 1) continue;
    if (close + 1 < rest.size() && rest[close + 1] != ' ') return std::nullopt;
    rest.remove_prefix(std::min(close + 2, rest.size()));
    return taken;
  }
  return std::nullopt;
}

std::optional<std::string_view> take_count(std::string_view& rest) {
  const std::string_view word = rest.substr(0, rest.find(' '));
  rest.remove_prefix(std::min(word.size() + 1, rest.size()));
  const bool is_digits = !word.empty() && std::ranges::all_of(word, [](char byte) {
    return byte >= '0' && byte <= '9';
  });
  return is_digits || word == "-" ? std::optional(word) : std::nullopt;
}

// A request may be "-" or any garbage that a client sent, and then has no parts.
void split_request(LogLine& line) {
  std::string_view rest = line[kRequest];
  const auto method = take_until(rest, " ");
  if (!method || method->empty() || !std::ranges::all_of(*method, [](char byte) {
        return (byte >= 'A' && byte <= 'Z') || byte == '-' || byte == '_';
      }))
    return;
  line[kMethod] = *method;
  const std::size_t last_space = rest.rfind(' ');
  const bool has_protocol =
      last_space != std::string_view::npos && rest.substr(last_space).starts_with(" HTTP/");
  line[kPath] = has_protocol ? rest.substr(0, last_space) : rest;
  if (has_protocol) line[kProtocol] = rest.substr(last_space + 1);
}

// Fills `line`. Returns the first field that does not match the format, or nothing on success.
std::optional<LogField> split_line(std::string_view rest, LogLine& line) {
  line.fill("-");
  const auto set = [&](LogField field, std::optional<std::string_view> text) {
    line[field] = text.value_or("-");
    return text.has_value();
  };
  if (!set(kIp, take_until(rest, " ")) || line[kIp].empty() || line[kIp].back() == ',') return kIp;
  if (!set(kIdent, take_until(rest, " "))) return kIdent;
  // A user name may have spaces, but only after an ident of "-". Otherwise a line with an extra
  // first field, such as a virtual host, would be misread as having such a name.
  if (!set(kUser, take_until(rest, " [")) ||
      (line[kIdent] != "-" && line[kUser].find(' ') != std::string_view::npos))
    return kUser;
  if (!set(kTime, take_until(rest, "] \""))) return kTime;
  if (!set(kRequest, take_quoted(rest))) return kRequest;
  if (!set(kStatus, take_count(rest))) return kStatus;
  if (!set(kBytes, take_count(rest))) return kBytes;
  split_request(line);
  // The common format ends here. Any further fields are server-specific, and are ignored.
  if (!rest.starts_with('"')) return std::nullopt;
  for (const LogField field : {kReferrer, kAgent}) {
    if (!rest.starts_with('"')) return field;
    rest.remove_prefix(1);
    if (!set(field, take_quoted(rest))) return field;
  }
  return std::nullopt;
}

// Undoes \", \\ and \xHH. Text that would then not be UTF-8 keeps its escapes.
std::string_view unescaped(std::string_view text, bool is_ascii, TextArena& arena) {
  if (!is_ascii && !is_utf8(text)) return arena.copy(printable(text));
  if (text.find('\\') == std::string_view::npos) return text;
  std::string plain;
  for (std::string_view rest = text; !rest.empty();) {
    unsigned char byte = 0;
    const bool is_hex =
        rest.starts_with("\\x") && rest.size() >= 4 &&
        std::from_chars(rest.data() + 2, rest.data() + 4, byte, 16).ptr == rest.data() + 4;
    const bool is_pair = rest.starts_with("\\\"") || rest.starts_with("\\\\");
    plain += is_hex ? static_cast<char>(byte) : rest[is_pair ? 1 : 0];
    rest.remove_prefix(is_hex ? 4 : is_pair ? 2 : 1);
  }
  return is_utf8(plain) ? arena.copy(plain) : text;
}

class LogDecoder {
 public:
  LogDecoder(std::span<const std::size_t> texts, std::span<const std::size_t> numbers,
             bool is_ascii, Rows& rows)
      : texts_(texts), numbers_(numbers), is_ascii_(is_ascii), rows_(rows) {}

  bool operator()(std::string_view text, std::size_t row) {
    if (trimmed(text).empty()) return false;
    LogLine line;
    if (const auto field = split_line(text, line)) {
      rows_.clear(row);
      rows_.reject(
          row,
          fmt::format(
              "the line is not in the common or combined log format, from the field '{}' on: {}",
              kLogFields[*field], excerpt(text)));
      return true;
    }
    for (std::size_t column = 0; column < texts_.size(); ++column) {
      const std::string_view field = line[texts_[column]];
      if (field == "-") {
        rows_.texts[column].set(row, std::nullopt);
      } else {
        rows_.texts[column].set(row, texts_[column] == kTime
                                         ? in_utc(field, row)
                                         : unescaped(field, is_ascii_, rows_.arena));
      }
    }
    for (std::size_t column = 0; column < numbers_.size(); ++column)
      rows_.set_number(column, row, line[numbers_[column]], DecimalMark::kPoint);
    return true;
  }

 private:
  std::string_view in_utc(std::string_view text, std::size_t row) {
    if (text != last_time_ || last_spelling_.empty()) {
      const ParsedTime parsed = read_time(text, DateOrder::kUnknown);
      last_time_ = text;
      last_spelling_ = parsed.status == ParsedTime::kValid ? format_time(parsed.time) : "";
    }
    if (last_spelling_.empty())
      rows_.reject_value(row, "time", text, time_problem(ParsedTime::kInvalid));
    return rows_.arena.copy(last_spelling_);
  }

  std::span<const std::size_t> texts_;
  std::span<const std::size_t> numbers_;
  bool is_ascii_;
  Rows& rows_;
  std::string_view last_time_;
  std::string last_spelling_;
};

}  // namespace

std::vector<std::string> access_log_fields() { return {kLogFields.begin(), kLogFields.end()}; }

bool is_access_log_line(std::string_view line) {
  const std::size_t open = line.find(" [");
  const std::size_t close = line.find("] \"");
  return open < close && close != std::string_view::npos &&
         std::ranges::count(line.substr(0, open), ' ') >= 2 &&
         line.substr(0, open).find_first_of("\"\t") == std::string_view::npos &&
         read_time(line.substr(open + 2, close - open - 2), DateOrder::kUnknown).status ==
             ParsedTime::kValid;
}

std::unique_ptr<Source> access_log_source(TextInput input, const InputColumns& wanted) {
  return chunk_source(
      std::move(input.stream), input.layout, input.monitor,
      [layout = input.layout, texts = locate_columns(wanted.texts, kLogFields, input.layout.name),
       numbers = locate_columns(wanted.numbers, kLogFields, input.layout.name)](const Chunk& chunk,
                                                                                Rows& rows) {
        decode_lines(chunk, layout, rows, LogDecoder(texts, numbers, chunk.summary.is_ascii, rows));
      });
}

}  // namespace subsum::detail
