#include "ingest/logs/wrappers.h"

#include <simdjson.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "ingest/bytes/converter.h"
#include "ingest/bytes/text.h"
#include "ingest/formats/chunker.h"
#include "ingest/logs/escapes.h"

namespace subsum::detail {
namespace {

// Takes off a word, and the spaces after it.
std::string_view take_word(std::string_view& text) {
  const std::string_view word = text.substr(0, text.find(' '));
  text.remove_prefix(std::min(text.find_first_not_of(' ', word.size()), text.size()));
  return word;
}

// In `shape`, 0 stands for any digit and A for any letter.
bool starts_like(std::string_view text, std::string_view shape) {
  return text.size() >= shape.size() &&
         std::ranges::equal(text.substr(0, shape.size()), shape, [](char byte, char model) {
           const auto code = static_cast<unsigned char>(byte);
           return model == '0'   ? std::isdigit(code) != 0
                  : model == 'A' ? std::isalpha(code) != 0
                                 : byte == model;
         });
}

bool take_iso_time(std::string_view& text) {
  if (!starts_like(text, "0000-00-00T00:00:00")) return false;
  take_word(text);
  return true;
}

// RFC 5424: time, host, program, process, message id and structured data.
std::optional<std::string_view> without_structured_header(std::string_view line) {
  for (int word = 0; word < 5; ++word) take_word(line);
  if (line.starts_with("- ")) line.remove_prefix(1);
  while (line.starts_with('[')) {
    const std::size_t close = closing_quote(line, 1, ']');
    if (close == std::string_view::npos) return std::nullopt;
    line.remove_prefix(close + 1);
  }
  if (!line.starts_with(' ')) return std::nullopt;
  return without_byte_order_mark(line.substr(1));
}

// A priority, a time and a host, each of which may be missing, and then a tag such as "nginx[71]:".
std::optional<std::string_view> without_syslog(std::string_view line) {
  const bool has_priority = starts_like(line, "<0") && line.find('>') <= 4;
  if (has_priority) line.remove_prefix(line.find('>') + 1);
  if (has_priority && line.starts_with("1 ")) return without_structured_header(line.substr(2));
  const bool is_traditional = starts_like(line, "AAA 00 00:00:00") ||
                              starts_like(line, "AAA  0 00:00:00") ||
                              starts_like(line, "AAA 0 00:00:00");
  for (int word = 0; is_traditional && word < 3; ++word) take_word(line);
  const bool has_process = line.substr(0, line.find(' ')).ends_with("]:");
  if (!is_traditional && !take_iso_time(line) && !has_priority && !has_process) return std::nullopt;
  for (int word = 0; word < 2; ++word) {
    const std::string_view tag = take_word(line);
    if (tag.ends_with(':') && !tag.ends_with("::")) return line;
  }
  return std::nullopt;
}

// "web-1  | " from Compose, and "[pod/web/nginx] " from kubectl.
std::optional<std::string_view> without_service(std::string_view line) {
  const auto skip_colour = [&] {
    if (line.starts_with("\x1b["))
      line.remove_prefix(std::min(line.find('m'), line.size() - 1) + 1);
  };
  skip_colour();
  const std::string_view name = take_word(line);
  if (name.starts_with("[pod/") && name.ends_with(']')) return line;
  const bool is_name = !name.empty() && std::ranges::all_of(name, [](char byte) {
    return std::isalnum(static_cast<unsigned char>(byte)) != 0 || byte == '-' || byte == '_' ||
           byte == '.' || byte == '@';
  });
  if (!is_name || (line != "|" && !line.starts_with("| ") && !line.starts_with("|\x1b")))
    return std::nullopt;
  line.remove_prefix(1);
  skip_colour();
  if (line.starts_with(' ')) line.remove_prefix(1);
  skip_colour();
  return line;
}

class Unwrapper {
 public:
  explicit Unwrapper(Unwrapping unwrapping) : unwrapping_(unwrapping) {}

  // Appends one line for this one. False if it had no wrapper.
  bool add(std::string_view line, std::string& out) {
    const Part part = container_part(line);
    std::string& earlier = parts_[part.is_error_stream ? 1 : 0];
    if (part.goes_on) {
      earlier += part.text;
      out += '\n';
      return true;
    }
    const std::string_view whole =
        earlier.empty() ? part.text : std::string_view(earlier += part.text);
    std::string_view text = without_service(whole).value_or(whole);
    if (const auto message = without_syslog(text)) {
      text = *message;
    } else if (unwrapping_ == Unwrapping::kTimestampsToo) {
      take_iso_time(text);
    }
    out.append(text) += '\n';
    const bool was_wrapped = text.size() != line.size();
    earlier.clear();
    return was_wrapped;
  }

  // Appends the lines whose last parts never came.
  void finish(std::string& out) {
    for (std::string& part : parts_) {
      if (!part.empty()) out.append(part) += '\n';
    }
  }

  [[nodiscard]] std::size_t held() const { return parts_[0].size() + parts_[1].size(); }

 private:
  struct Part {
    std::string_view text;
    bool goes_on = false;
    bool is_error_stream = false;
  };

  Part container_part(std::string_view line) {
    std::string_view text;
    std::string_view stream;
    simdjson::dom::element record;
    if (line.starts_with("{\"log\"") &&
        parser_.parse(line.data(), line.size()).get(record) == simdjson::SUCCESS &&
        record["log"].get(text) == simdjson::SUCCESS) {
      // Docker cuts a long line into parts of 16 KB.
      const bool goes_on = !text.ends_with('\n') && text.size() >= 16'000;
      while (text.ends_with('\n') || text.ends_with('\r')) text.remove_suffix(1);
      return {text, goes_on,
              record["stream"].get(stream) == simdjson::SUCCESS && stream == "stderr"};
    }
    text = line;
    if (take_iso_time(text)) stream = take_word(text);
    if ((stream != "stdout" && stream != "stderr") ||
        (!text.starts_with('F') && !text.starts_with('P')))
      return {line};
    return {text.substr(std::min<std::size_t>(2, text.size())), text.front() == 'P',
            stream == "stderr"};
  }

  Unwrapping unwrapping_;
  simdjson::dom::parser parser_;
  std::array<std::string, 2> parts_;  // Of the unfinished line of each of a container's streams.
};

class UnwrappingConverter : public Converter {
 public:
  UnwrappingConverter(std::unique_ptr<ByteStream> source, std::string name, Unwrapping unwrapping)
      : Converter(std::move(source), std::move(name)), unwrapper_(unwrapping) {}

 private:
  std::size_t convert(std::span<char>& in, std::span<char> /*out*/) override {
    const std::size_t last = std::string_view(in.data(), in.size()).rfind('\n');
    const std::size_t end = last == std::string_view::npos ? 0 : unfinished_.size() + last + 1;
    unfinished_.append(in.data(), in.size());
    in = {};
    for (std::string_view lines(unfinished_.data(), end); !lines.empty(); ++line_)
      unwrapper_.add(take_line(lines), spill());
    unfinished_.erase(0, end);
    if (unfinished_.size() + unwrapper_.held() > kMaxRowBytes)
      refuse_long_row(name(), line_, false);
    return 0;
  }

  // What had no line end gets none, so that it can be left for later.
  bool finish() override {
    std::string last;
    if (!unfinished_.empty()) unwrapper_.add(unfinished_, last);
    if (unwrapper_.held() > 0 && last == "\n") last.clear();
    unwrapper_.finish(last);
    spill().append(last, 0, last.size() - 1);
    return true;
  }

  Unwrapper unwrapper_;
  std::string unfinished_;
  std::uint64_t line_ = 1;
};

}  // namespace

std::string unwrapped_sample(std::string_view sample, Unwrapping unwrapping, bool is_whole) {
  constexpr int kLinesThatVote = 20;
  if (!is_whole) sample = sample.substr(0, sample.rfind('\n') + 1);
  Unwrapper unwrapper(unwrapping);
  std::string lines;
  int votes = 0;
  for (int number = 0; !sample.empty() && (number < kLinesThatVote || votes >= 0); ++number) {
    const std::string_view line = take_line(sample);
    const bool was_wrapped = unwrapper.add(line, lines);
    if (number < kLinesThatVote && !line.empty()) votes += was_wrapped ? 1 : -1;
  }
  return votes >= 0 ? lines : "";
}

std::unique_ptr<PeekableStream> unwrapped(std::unique_ptr<ByteStream> stream,
                                          const std::string& name, Unwrapping unwrapping) {
  return stream_through<UnwrappingConverter>(std::move(stream), name, unwrapping);
}

}  // namespace subsum::detail
