#pragma once

#include <string>

#include "ingest/bytes/byte_stream.h"

// What syslog, Docker, CRI and Compose put around the lines of a log.
namespace subsum::detail {

enum class Unwrapping : std::uint8_t {
  kWrappers,
  kTimestampsToo,  ///< Also a time before each line, as `docker logs -t` writes.
};

/// The complete lines of some text, without their wrappers. Empty if most of them have none.
std::string unwrapped_sample(std::string_view sample, Unwrapping unwrapping, bool is_whole);

/// A line that was split into parts is joined, and stands where its last part was.
std::unique_ptr<PeekableStream> unwrapped(std::unique_ptr<ByteStream> stream,
                                          const std::string& name, Unwrapping unwrapping);

}  // namespace subsum::detail
