#include "store/envelope.h"

#include <fmt/format.h>
#include <xxhash.h>
#include <zstd.h>

#include <algorithm>
#include <cassert>
#include <memory>

namespace subsum::detail {
namespace {

constexpr std::size_t kHeaderBytes = 28;
constexpr std::size_t kChecksumBytes = 8;

// `Body::most_bytes` is the first, plus the second for each byte of the file.
constexpr std::uint64_t kFreeBytes = std::uint64_t{1} << 23;
constexpr std::uint64_t kMostExpansion = 256;

std::uint64_t checksum(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

// Ends a block at each cut, so that each kind of bytes gets its own Huffman code.
std::string compress(const ByteWriter& body) {
  // Tuned: a shorter block does not pay for its code, and shorter matches are mostly chance.
  constexpr std::size_t kShortestBlock = 128;
  constexpr int kLevel = 6;
  constexpr int kShortestMatch = 6;
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                     ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  const std::string& bytes = body.bytes();
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, kLevel);
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_minMatch, kShortestMatch);
  ZSTD_CCtx_setPledgedSrcSize(context.get(), bytes.size());
  std::string frame(ZSTD_compressBound(bytes.size()) + 8 * body.cuts().size(), '\0');
  ZSTD_inBuffer in{bytes.data(), 0, 0};
  ZSTD_outBuffer out{frame.data(), frame.size(), 0};
  const auto write_up_to = [&](std::size_t end, ZSTD_EndDirective directive) {
    in.size = end;
    const std::size_t left = ZSTD_compressStream2(context.get(), &out, &in, directive);
    if (left != 0) throw Error(fmt::format("cannot compress: {}", ZSTD_getErrorName(left)));
  };
  for (const std::size_t cut : body.cuts()) {
    if (cut - in.pos >= kShortestBlock && cut < bytes.size()) write_up_to(cut, ZSTD_e_flush);
  }
  write_up_to(bytes.size(), ZSTD_e_end);
  frame.resize(out.pos);
  return frame;
}

// Grows the output as it arrives, so that a forged size in the header cannot cause a huge
// allocation.
std::string decompress(std::string_view frame, std::uint64_t size) {
  const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context(ZSTD_createDCtx(),
                                                                     ZSTD_freeDCtx);
  if (!context) throw std::bad_alloc();
  std::string body;
  ZSTD_inBuffer in{frame.data(), frame.size(), 0};
  ZSTD_outBuffer out{};
  std::size_t pending = 1;
  while (pending != 0 && out.pos == out.size && out.size <= size) {
    body.resize(
        std::min<std::uint64_t>(size + 1, std::max(4 * body.size(), 64 * frame.size() + 1)));
    out = {body.data(), body.size(), out.pos};
    pending = ZSTD_decompressStream(context.get(), &out, &in);
    if (ZSTD_isError(pending) != 0) throw_damaged(ZSTD_getErrorName(pending));
  }
  const bool has_only_padding = frame.find_first_not_of('\0', in.pos) == std::string_view::npos;
  if (pending != 0 || out.pos != size || !has_only_padding) {
    throw_damaged("its body does not have the stated size");
  }
  body.resize(size);
  return body;
}

}  // namespace

std::string seal(const Draft& draft, std::uint32_t version) {
  const std::string& body = draft.body.bytes();
  if (body.size() > kMaxBodyBytes) {
    throw Error(
        fmt::format("the sketch takes {} bytes before compression, and the limit is {}; "
                    "use fewer bins",
                    body.size(), kMaxBodyBytes));
  }
  std::string frame = compress(draft.body);
  const std::uint64_t decoded =
      std::max({draft.decoded_bytes, std::uint64_t{body.size()}, kFreeBytes});
  frame.resize(std::max<std::size_t>(frame.size(), (decoded - kFreeBytes) / kMostExpansion));

  ByteWriter file;
  file.raw(kMagic);
  file.fixed(version, 4);
  file.fixed(frame.size());
  file.fixed(body.size());
  file.raw(frame);
  file.fixed(checksum(file.bytes()));
  return file.bytes();
}

Body unseal(std::string_view bytes) {
  if (bytes.empty()) throw Error("it is empty, not a sketch");
  if (!may_be_sketch(bytes)) throw Error("it is not a sketch; `subsum build` makes one from rows");
  if (bytes.size() < kHeaderBytes + kChecksumBytes) {
    throw Error(fmt::format("the sketch is truncated: it has only {} bytes", bytes.size()));
  }
  ByteReader reader(bytes.substr(kMagic.size()));
  const std::uint64_t version = reader.fixed(4);
  if (version > kFormatVersion) {
    throw Error(
        fmt::format("the sketch has format version {}, and this subsum reads up to {}; "
                    "it needs a newer subsum, or is damaged",
                    version, kFormatVersion));
  }
  const std::uint64_t frame_size = reader.fixed();
  const std::uint64_t body_size = reader.fixed();
  const std::size_t present = bytes.size() - kHeaderBytes - kChecksumBytes;
  if (frame_size > present) {
    throw Error(fmt::format("the sketch is truncated or damaged: its last {} bytes are missing",
                            frame_size - present));
  }
  if (frame_size < present)
    throw_damaged(fmt::format("{} bytes follow its end", present - frame_size));
  const std::string_view frame = reader.raw(frame_size);
  if (reader.fixed() != checksum(bytes.substr(0, kHeaderBytes + frame_size))) {
    throw_damaged("its checksum does not match");
  }
  if (version == 0) throw_damaged("its format version is 0");
  if (body_size > kMaxBodyBytes) {
    throw Error(fmt::format("the sketch would decompress to {} bytes, and the limit is {}",
                            body_size, kMaxBodyBytes));
  }
  // Version 1 had no such limit, and its files must still open.
  const std::uint64_t most_bytes = kFreeBytes + kMostExpansion * bytes.size();
  if (version > 1 && body_size > most_bytes) throw_too_dense();
  return {decompress(frame, body_size), static_cast<std::uint32_t>(version), most_bytes};
}

void add_section(ByteWriter& body, std::string_view name, const ByteWriter& content) {
  assert(name.size() == 4);
  body.raw(name);
  body.varint(content.bytes().size());
  body.append(content);
}

Sections::Sections(std::string_view body) {
  for (ByteReader reader(body); !reader.done();) {
    const std::string_view name = reader.raw(4);
    if (!unread_.emplace(name, ByteReader(reader.raw(reader.varint()))).second) {
      throw_damaged("a section appears twice");
    }
  }
}

ByteReader& Sections::take(std::string_view name) {
  auto section = unread_.extract(name);
  if (section.empty()) throw_damaged(fmt::format("it has no {} section", name));
  return taken_.insert(std::move(section)).position->second;
}

void Sections::check_ends() const {
  for (const auto& [name, reader] : taken_) {
    if (!reader.done()) throw_damaged(fmt::format("its {} section is too long", name));
  }
}

void Sections::finish() const {
  check_ends();
  for (const auto& [name, reader] : unread_) {
    if (name.front() < 'a' || name.front() > 'z') {
      throw Error(fmt::format("the sketch has a section '{}' that needs a newer subsum", name));
    }
  }
}

}  // namespace subsum::detail
