// The first line is a server's format, and the rest is a file for it.

#include "ingest/bytes/text.h"
#include "reading.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view bytes(reinterpret_cast<const char*>(data), size);
  subsum::detail::ParseOptions options;
  options.skip_bad_rows = true;
  options.format = subsum::detail::InputFormat::kLog;
  options.log_format = subsum::detail::take_line(bytes);
  subsum::fuzz::read_every_column(bytes, options);
  return 0;
}
