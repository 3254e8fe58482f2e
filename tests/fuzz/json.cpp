// No file may crash the reader, and where chunks are cut must never change the records.

#include "reading.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  namespace detail = subsum::detail;
  namespace fuzz = subsum::fuzz;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  const subsum::Schema schema{{"k", "a.b"}, {"v"}};
  detail::ParseOptions options;
  options.skip_bad_rows = true;
  options.format = detail::InputFormat::kJson;
  fuzz::read_file(bytes, schema, options);

  const auto in_bursts = [&](std::size_t burst) {
    return fuzz::rows_of(
        schema, options, [&](const detail::InputColumns& wanted, detail::ReadMonitor& monitor) {
          auto lines = detail::as_json_lines(std::make_unique<fuzz::Bursts>(bytes, burst), "input",
                                             size % 2 == 0 ? "" : "a", wanted.all(), monitor);
          return detail::json_lines_source({std::move(lines), {"input", {}}, "", options, monitor},
                                           wanted);
        });
  };
  fuzz::require(in_bursts(SIZE_MAX) == in_bursts(1 + size % 7));
  return 0;
}
