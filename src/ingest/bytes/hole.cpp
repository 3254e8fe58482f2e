#include <algorithm>

#include "ingest/bytes/decoding.h"

namespace subsum::detail {

bool starts_with_hole(PeekableStream& stream) {
  return stream.peek(kMagicBytes) == std::string(kMagicBytes, '\0');
}

std::size_t skip_some_of_hole(PeekableStream& stream) {
  const std::string_view bytes = stream.peek(128 << 10);
  std::size_t hole = std::min(bytes.find_first_not_of('\0'), bytes.size());
  if (hole == bytes.size() && !stream.seen_whole()) hole -= kMagicBytes;
  stream.skip(hole);
  return hole;
}

}  // namespace subsum::detail
