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
constexpr int kCompressionLevel = 6;

std::uint64_t checksum(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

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
  if (pending != 0 || out.pos != size || in.pos != in.size) {
    throw_damaged("its body does not have the stated size");
  }
  body.resize(size);
  return body;
}

}  // namespace

std::string seal(std::string_view body) {
  if (body.size() > kMaxBodyBytes) {
    throw Error(
        fmt::format("the sketch takes {} bytes before compression, and the limit is {}; "
                    "use fewer bins",
                    body.size(), kMaxBodyBytes));
  }
  std::string frame(ZSTD_compressBound(body.size()), '\0');
  const std::size_t size =
      ZSTD_compress(frame.data(), frame.size(), body.data(), body.size(), kCompressionLevel);
  if (ZSTD_isError(size) != 0)
    throw Error(fmt::format("cannot compress: {}", ZSTD_getErrorName(size)));

  ByteWriter file;
  file.raw(kMagic);
  file.fixed(kFormatVersion, 4);
  file.fixed(size);
  file.fixed(body.size());
  file.raw({frame.data(), size});
  file.fixed(checksum(file.bytes()));
  return file.bytes();
}

std::string unseal(std::string_view bytes) {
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
  return decompress(frame, body_size);
}

void add_section(ByteWriter& body, std::string_view name, const ByteWriter& content) {
  assert(name.size() == 4);
  body.raw(name);
  body.varint(content.bytes().size());
  body.raw(content.bytes());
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

void Sections::finish() const {
  for (const auto& [name, reader] : taken_) {
    if (!reader.done()) throw_damaged(fmt::format("its {} section is too long", name));
  }
  for (const auto& [name, reader] : unread_) {
    if (name.front() < 'a' || name.front() > 'z') {
      throw Error(fmt::format("the sketch has a section '{}' that needs a newer subsum", name));
    }
  }
}

}  // namespace subsum::detail
