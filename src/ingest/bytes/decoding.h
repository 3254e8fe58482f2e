#pragma once

#include <memory>
#include <optional>
#include <string>

#include "ingest/bytes/byte_stream.h"

// Streams that undo a compression or an encoding. A damaged or truncated one throws an Error.
namespace subsum::detail {

/// Enough of a stream's front to recognise any of them.
constexpr std::size_t kMagicBytes = 8;

/// Decompresses gzip or zstd, of any number of members; returns any other stream as it is.
/// Throws for an archive of another kind.
std::unique_ptr<PeekableStream> decompressed(std::unique_ptr<PeekableStream> stream,
                                             const std::string& name);

/// Converts to UTF-8 from the encoding that a byte-order mark or the NUL bytes of UTF-16 show, or
/// else from `encoding`. Drops the mark.
std::unique_ptr<PeekableStream> as_utf8(std::unique_ptr<PeekableStream> stream,
                                        const std::string& name,
                                        const std::optional<std::string>& encoding);

}  // namespace subsum::detail
