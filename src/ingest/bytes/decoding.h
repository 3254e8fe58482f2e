#pragma once

#include <memory>
#include <optional>
#include <string>

#include "ingest/bytes/byte_stream.h"

// Streams that undo a compression or an encoding. A damaged or truncated one throws an Error.
namespace subsum::detail {

/// How many leading bytes are needed to recognise a format.
constexpr std::size_t kMagicBytes = 8;

/// Decompresses gzip, zstd, bzip2, xz or lz4, of any number of members; returns any other stream as
/// it is. Throws for a binary format that is known and not read. It borrows the pause.
std::unique_ptr<PeekableStream> decompressed(std::unique_ptr<PeekableStream> stream,
                                             const std::string& name, const Pause& pause);

/// A log that is truncated under its writer starts with a hole of NULs, which may be huge.
bool starts_with_hole(PeekableStream& stream);

/// Returns the number of bytes that it dropped, which is 0 only at a pause. If the hole may go on,
/// the stream still starts with one.
std::size_t skip_some_of_hole(PeekableStream& stream);

/// Converts to UTF-8. A byte-order mark decides the source encoding, and is dropped. Without one,
/// `encoding` decides, or else it is UTF-8 already.
std::unique_ptr<PeekableStream> as_utf8(std::unique_ptr<PeekableStream> stream,
                                        const std::string& name,
                                        const std::optional<std::string>& encoding);

}  // namespace subsum::detail
