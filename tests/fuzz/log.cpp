// No file may crash the readers of logs, whether or not it is said to be a log.

#include "reading.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  subsum::detail::ParseOptions options;
  options.skip_bad_rows = true;
  if (size % 2 == 0) options.format = subsum::detail::InputFormat::kLog;
  subsum::fuzz::read_every_column({reinterpret_cast<const char*>(data), size}, options);
  return 0;
}
