#include <fmt/format.h>
#include <isa-l/igzip_lib.h>
#include <zstd.h>

#include <array>

#include "ingest/bytes/converter.h"
#include "ingest/bytes/decoding.h"
#include "ingest/bytes/unpacker.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

// ISA-L is several times as fast as the zlib that libarchive would use.
class Gzip : public Converter {
 public:
  using Converter::Converter;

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

  bool finish() override { return between_members_; }

  inflate_state state_{};
  bool between_members_ = true;
};

// libarchive refuses what `zstd --long=31` writes.
class Zstd : public Converter {
 public:
  Zstd(std::unique_ptr<ByteStream> source, std::string name)
      : Converter(std::move(source), std::move(name)) {
    if (!context_) throw std::bad_alloc();
    // A frame takes only the memory that its own window asks for.
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, 31);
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

  bool finish() override { return between_frames_; }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  bool between_frames_ = true;
};

class Unpacked : public ByteStream {
 public:
  Unpacked(std::unique_ptr<ByteStream> source, std::string name, const Pause& pause)
      : unpacker_(std::move(source), Unpacker::Format::kCompressed, std::move(name), pause) {
    unpacker_.next_entry();
  }

  std::size_t read(std::span<char> buffer) override { return unpacker_.read(buffer); }
  [[nodiscard]] bool ended() const override { return unpacker_.entry_ended(); }

 private:
  Unpacker unpacker_;
};

}  // namespace

std::unique_ptr<PeekableStream> decompressed(std::unique_ptr<PeekableStream> stream,
                                             const std::string& name, const Pause& pause) {
  const std::string_view magic = stream->peek(kMagicBytes);
  if (magic.starts_with("\x1f\x8b")) return stream_through<Gzip>(std::move(stream), name);
  const bool is_skippable_frame =
      magic.size() > 3 && (magic[0] & 0xf0) == 0x50 && magic.substr(1).starts_with("\x2a\x4d\x18");
  if (magic.starts_with("\x28\xb5\x2f\xfd") || is_skippable_frame)
    return stream_through<Zstd>(std::move(stream), name);
  // After the level comes the mark of a block, or that of the end.
  const bool is_bzip2 = magic.size() >= 8 && magic.starts_with("BZh") &&
                        (magic.substr(4) == "1AY&" || magic.substr(4) == "\x17\x72\x45\x38");
  const bool is_lz4 =
      magic.starts_with("\x04\x22\x4d\x18") || magic.starts_with("\x02\x21\x4c\x18");
  if (is_bzip2 || is_lz4 || magic.starts_with("\xfd\x37zXZ"))
    return stream_through<Unpacked>(std::move(stream), name, pause);

  constexpr std::array<std::pair<std::string_view, std::string_view>, 6> kOthers{{
      {"\xd0\xcf\x11\xe0", "a spreadsheet; save it as CSV"},
      {"7z\xbc\xaf", "a 7z archive; unpack it"},
      {"Obj\x01", "an Avro file; convert it to Parquet"},
      {"\x0c\xa5\x01", "a file of nfcapd's; pipe it through nfdump -o csv -r"},
      {"\xd4\xc3\xb2\xa1", "a packet capture; turn it into flows with Zeek or nfpcapd"},
      {"\x89SUBSUM", "a sketch, not rows"},
  }};
  for (const auto& [start, what] : kOthers) {
    if (magic.starts_with(start)) throw Error(fmt::format("{} is {}", name, what));
  }
  return stream;
}

}  // namespace subsum::detail
