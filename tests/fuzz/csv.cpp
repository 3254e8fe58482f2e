// No file may crash the reader, and where chunks are cut must never change the rows.

#include "reading.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  namespace detail = subsum::detail;
  namespace fuzz = subsum::fuzz;
  if (size < 1) return 0;
  const std::string_view bytes(reinterpret_cast<const char*>(data) + 1, size - 1);
  const subsum::Schema schema{{"k"}, {"v"}};
  detail::ParseOptions options;
  options.skip_bad_rows = (data[0] & 1) != 0;
  options.pad_short_rows = (data[0] & 4) != 0;
  options.first_table = size % 3 == 0;
  fuzz::read_file(bytes, schema, options);

  options.first_table = false;
  options.quoting = (data[0] & 8) != 0 ? detail::Quoting::kBackslash : detail::Quoting::kCsv;

  const std::string header = (data[0] & 2) != 0 ? "k,v\n" : "k, v\n";
  const std::string file = header + std::string(bytes);
  const auto in_bursts = [&](std::size_t burst) {
    return fuzz::rows_of(
        schema, options, [&](const detail::InputColumns& wanted, detail::ReadMonitor& monitor) {
          auto stream =
              std::make_unique<detail::PeekableStream>(std::make_unique<fuzz::Bursts>(file, burst));
          while (stream->peek(header.size()).size() < header.size()) {
          }
          return detail::csv_source({std::move(stream), {"input", {}}, header, options, monitor},
                                    wanted);
        });
  };
  fuzz::require(in_bursts(SIZE_MAX) == in_bursts(1 + data[0] / 16));
  return 0;
}
