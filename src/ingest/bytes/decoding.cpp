#include "ingest/bytes/decoding.h"

#include <fmt/format.h>
#include <iconv.h>
#include <isa-l/igzip_lib.h>
#include <zstd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <vector>

#include "subsum/error.h"

namespace subsum::detail {
namespace {

using namespace std::string_view_literals;

// The base of every decoding stream. It buffers the input, and tells its end from a pause.
class Filter : public ByteStream {
 public:
  Filter(std::unique_ptr<ByteStream> source, std::string name)
      : name_(std::move(name)), source_(std::move(source)) {}

  std::size_t read(std::span<char> buffer) final {
    std::size_t filled = 0;
    while (filled < buffer.size() && !ended_) {
      // A conversion may need room for a whole character, so a small request goes through `spill_`.
      if (!spill_.empty()) {
        const std::size_t count = spill_.copy(buffer.data() + filled, buffer.size() - filled);
        spill_.erase(0, count);
        filled += count;
        continue;
      }
      std::array<char, 64> small{};
      const bool is_small = buffer.size() - filled < small.size();
      const std::size_t unread = pending_.size();
      const std::size_t made =
          convert(pending_, is_small ? std::span<char>(small) : buffer.subspan(filled));
      if (is_small) spill_.assign(small.data(), made);
      filled += is_small ? 0 : made;
      if (made == 0 && pending_.size() == unread && !refill()) break;
    }
    return filled;
  }

  [[nodiscard]] bool ended() const final { return ended_; }

 protected:
  /// Takes bytes from the front of `in`, and returns the number written to `out`.
  virtual std::size_t convert(std::span<char>& in, std::span<char> out) = 0;

  /// True if the input could end here without being truncated.
  [[nodiscard]] virtual bool at_boundary() const = 0;

  [[noreturn]] void fail(std::string_view problem) const {
    throw Error(fmt::format("{}: {}", name_, problem));
  }

 private:
  bool refill() {
    std::ranges::copy(pending_, input_.begin());
    const std::size_t count = source_->read(std::span(input_).subspan(pending_.size()));
    pending_ = std::span(input_).first(pending_.size() + count);
    ended_ = count == 0 && source_->ended();
    if (ended_ && (!pending_.empty() || !at_boundary())) fail("the file is truncated");
    return count > 0;
  }

  std::string name_;
  std::unique_ptr<ByteStream> source_;
  std::vector<char> input_ = std::vector<char>(128 << 10);
  std::span<char> pending_;
  std::string spill_;
  bool ended_ = false;
};

class Gzip : public Filter {
 public:
  Gzip(std::unique_ptr<ByteStream> source, std::string name)
      : Filter(std::move(source), std::move(name)) {}

 private:
  std::size_t convert(std::span<char>& in, std::span<char> out) override {
    if (between_members_) {
      // Skip the zero padding that tape archives add.
      while (!in.empty() && in.front() == 0) in = in.subspan(1);
      if (in.empty()) return 0;
      if (in.front() != '\x1f') fail("other data follows the gzip data");
      if (!start_member(in)) return 0;
    }
    state_.next_in = reinterpret_cast<std::uint8_t*>(in.data());
    state_.avail_in = static_cast<std::uint32_t>(in.size());
    state_.next_out = reinterpret_cast<std::uint8_t*>(out.data());
    state_.avail_out = static_cast<std::uint32_t>(out.size());
    if (isal_inflate(&state_) != ISAL_DECOMP_OK) fail("the gzip data is damaged");
    in = in.last(state_.avail_in);
    between_members_ = state_.block_state == ISAL_BLOCK_FINISH;
    return out.size() - state_.avail_out;
  }

  // Waits until the whole header is at hand, since ISA-L cannot resume inside every field of it.
  bool start_member(std::span<char>& in) {
    isal_inflate_init(&state_);
    state_.next_in = reinterpret_cast<std::uint8_t*>(in.data());
    state_.avail_in = static_cast<std::uint32_t>(in.size());
    isal_gzip_header header{};
    const int status = isal_read_gzip_header(&state_, &header);
    if (status == ISAL_END_INPUT && in.size() < (100 << 10)) return false;
    if (status != ISAL_DECOMP_OK) fail("a gzip header is damaged");
    in = in.last(state_.avail_in);
    state_.crc_flag = ISAL_GZIP_NO_HDR_VER;
    between_members_ = false;
    return true;
  }

  [[nodiscard]] bool at_boundary() const override { return between_members_; }

  inflate_state state_{};
  bool between_members_ = true;
};

class Zstd : public Filter {
 public:
  Zstd(std::unique_ptr<ByteStream> source, std::string name)
      : Filter(std::move(source), std::move(name)) {
    if (!context_) throw std::bad_alloc();
  }

 private:
  std::size_t convert(std::span<char>& in, std::span<char> out) override {
    if (in.empty() && between_frames_) return 0;
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context_.get(), &to, &from);
    if (ZSTD_isError(status) != 0)
      fail(fmt::format("the zstd data cannot be read: {}", ZSTD_getErrorName(status)));
    in = in.subspan(from.pos);
    between_frames_ = status == 0;
    return to.pos;
  }

  [[nodiscard]] bool at_boundary() const override { return between_frames_; }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  bool between_frames_ = true;
};

class Transcoder : public Filter {
 public:
  Transcoder(std::unique_ptr<ByteStream> source, std::string name, std::string encoding)
      : Filter(std::move(source), std::move(name)),
        encoding_(std::move(encoding)),
        converter_(iconv_open("UTF-8", encoding_.c_str())) {
    if (reinterpret_cast<std::intptr_t>(converter_) == -1) {
      throw UsageError(
          fmt::format("the encoding '{}' is unknown; `iconv -l` lists the names", encoding_));
    }
  }
  Transcoder(const Transcoder&) = delete;
  Transcoder& operator=(const Transcoder&) = delete;
  ~Transcoder() override { iconv_close(converter_); }

 private:
  std::size_t convert(std::span<char>& in, std::span<char> out) override {
    if (in.empty()) return 0;
    char* from = in.data();
    char* to = out.data();
    std::size_t unread = in.size();
    std::size_t room = out.size();
    const bool is_invalid =
        iconv(converter_, &from, &unread, &to, &room) == static_cast<std::size_t>(-1) &&
        errno == EILSEQ;
    line_ += static_cast<std::uint64_t>(std::count(out.data(), to, '\n'));
    if (is_invalid) fail(fmt::format("line {} is not text in {}", line_, encoding_));
    in = in.last(unread);
    return out.size() - room;
  }

  [[nodiscard]] bool at_boundary() const override { return true; }

  std::string encoding_;
  iconv_t converter_;
  std::uint64_t line_ = 1;
};

template <typename Kind, typename... Arguments>
std::unique_ptr<PeekableStream> filtered(Arguments&&... arguments) {
  return std::make_unique<PeekableStream>(
      std::make_unique<Kind>(std::forward<Arguments>(arguments)...));
}

}  // namespace

std::unique_ptr<PeekableStream> decompressed(std::unique_ptr<PeekableStream> stream,
                                             const std::string& name) {
  const std::string_view magic = stream->peek(kMagicBytes);
  if (magic.starts_with("\x1f\x8b")) return filtered<Gzip>(std::move(stream), name);
  const bool is_skippable_frame =
      magic.size() > 3 && (magic[0] & 0xf0) == 0x50 && magic.substr(1).starts_with("\x2a\x4d\x18");
  if (magic.starts_with("\x28\xb5\x2f\xfd") || is_skippable_frame)
    return filtered<Zstd>(std::move(stream), name);

  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kOthers{{
      {"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as CSV"},
      {"\xd0\xcf\x11\xe0", "a spreadsheet; save it as CSV"},
      {"\xfd\x37zXZ", "compressed with xz; pipe it through xzcat"},
      {"BZh91AY", "compressed with bzip2; pipe it through bzcat"},
      {"\x89SUBSUM", "a sketch, not rows"},
  }};
  for (const auto& [start, what] : kOthers) {
    if (magic.starts_with(start)) throw Error(fmt::format("{} is {}", name, what));
  }
  return stream;
}

std::unique_ptr<PeekableStream> as_utf8(std::unique_ptr<PeekableStream> stream,
                                        const std::string& name,
                                        const std::optional<std::string>& encoding) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kMarks{
      {{"\xef\xbb\xbf", ""},
       {"\xff\xfe\0\0"sv, "UTF-32LE"},
       {"\0\0\xfe\xff"sv, "UTF-32BE"},
       {"\xff\xfe", "UTF-16LE"},
       {"\xfe\xff", "UTF-16BE"}}};
  const std::string front(stream->peek(4));
  std::string found = encoding.value_or("");
  // A heuristic: UTF-16 without a mark has a NUL in every other byte of ASCII text.
  if (!encoding && front.size() == 4 && (front[0] == 0) != (front[1] == 0) &&
      (front[0] == 0) == (front[2] == 0) && (front[1] == 0) == (front[3] == 0)) {
    found = front[0] == 0 ? "UTF-16BE" : "UTF-16LE";
  }
  const auto* mark = std::ranges::find_if(
      kMarks, [&](const auto& entry) { return front.starts_with(entry.first); });
  if (mark != kMarks.end()) {
    stream->skip(mark->first.size());
    found = mark->second;
  }
  return found.empty() ? std::move(stream) : filtered<Transcoder>(std::move(stream), name, found);
}

}  // namespace subsum::detail
