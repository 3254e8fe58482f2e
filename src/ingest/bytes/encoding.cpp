#include <fmt/format.h>
#include <iconv.h>
#include <simdjson.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "ingest/bytes/converter.h"
#include "ingest/bytes/decoding.h"
#include "ingest/bytes/text.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

using namespace std::string_view_literals;

class Transcoder : public Converter {
 public:
  Transcoder(std::unique_ptr<ByteStream> source, std::string name, std::string encoding)
      : Converter(std::move(source), std::move(name)),
        encoding_(std::move(encoding)),
        handle_(iconv_open("UTF-8", encoding_.c_str())) {
    if (reinterpret_cast<std::intptr_t>(handle_) == -1) {
      throw UsageError(
          fmt::format("the encoding '{}' is unknown; `iconv -l` lists the names", encoding_));
    }
  }
  Transcoder(const Transcoder&) = delete;
  Transcoder& operator=(const Transcoder&) = delete;
  ~Transcoder() override { iconv_close(handle_); }

 private:
  std::size_t convert(std::span<char>& in, std::span<char> out) override {
    if (in.empty()) return 0;
    char* from = in.data();
    char* to = out.data();
    std::size_t unread = in.size();
    std::size_t room = out.size();
    const bool is_invalid =
        iconv(handle_, &from, &unread, &to, &room) == static_cast<std::size_t>(-1) &&
        errno == EILSEQ;
    line_ += static_cast<std::uint64_t>(std::count(out.data(), to, '\n'));
    if (is_invalid) fail(fmt::format("line {} is not text in {}", line_, encoding_));
    in = in.last(unread);
    return out.size() - room;
  }

  // Some converters hold a letter back, in case an accent follows.
  bool finish() override {
    std::array<char, 64> last{};
    char* to = last.data();
    std::size_t room = last.size();
    iconv(handle_, nullptr, nullptr, &to, &room);
    spill().append(last.data(), to);
    return true;
  }

  std::string encoding_;
  iconv_t handle_;
  std::uint64_t line_ = 1;
};

// As text in UTF-16 or UTF-32 has: a NUL in its first character, or in its first line's end.
bool has_wide_characters(std::string_view start) {
  const std::size_t end = std::min(start.find('\n'), start.size());
  return start.find('\0') < 2 ||
         start.substr(end - end % 2, 2).find('\0') != std::string_view::npos;
}

}  // namespace

bool is_utf8(std::string_view text) { return simdjson::validate_utf8(text); }

std::unique_ptr<PeekableStream> as_utf8(std::unique_ptr<PeekableStream> stream,
                                        const std::string& name,
                                        const std::optional<std::string>& encoding) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kMarks{
      {{"\xef\xbb\xbf", ""},
       {"\xff\xfe\0\0"sv, "UTF-32LE"},
       {"\0\0\xfe\xff"sv, "UTF-32BE"},
       {"\xff\xfe", "UTF-16LE"},
       {"\xfe\xff", "UTF-16BE"}}};
  const std::string front(stream->peek(4096));
  std::string found = encoding.value_or("");
  const auto* mark = std::ranges::find_if(
      kMarks, [&](const auto& entry) { return front.starts_with(entry.first); });
  if (mark != kMarks.end()) {
    stream->skip(mark->first.size());
    found = mark->second;
  } else if (!encoding && has_wide_characters(front)) {
    throw Error(
        fmt::format("{} has NULs, so is not UTF-8 text; if it is text, name its encoding, as in "
                    "--encoding utf-16le",
                    name));
  }
  return found.empty() ? std::move(stream)
                       : stream_through<Transcoder>(std::move(stream), name, found);
}

}  // namespace subsum::detail
