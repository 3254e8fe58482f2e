// The input is a list of edits to the body of a real sketch. It is sealed again, since mutations
// would never get past the checksum. Whatever loads must be safe to use.

#include "reading.h"
#include "store/envelope.h"
#include "subsum/snapshot.h"
#include "subsum/store.h"

namespace {

using namespace subsum;

std::string real_body(const Schema& schema, const Options& options) {
  Sketch sketch(schema, options);
  for (int row = 0; row < 200; ++row) {
    const std::vector<Value> key(schema.keys.size(), row % 37);
    const std::vector<std::optional<double>> metrics(
        schema.metrics.size(), row % 5 == 0 ? std::nullopt : std::optional(row - 50.5));
    sketch.update(key, metrics,
                  schema.decay ? std::optional(Time(std::chrono::seconds(row))) : std::nullopt);
  }
  return detail::unseal(to_bytes(sketch));
}

void use(Sketch sketch) {
  const Schema schema = sketch.schema();
  const Filter some{{}, [](KeyView key) { return key[0] > "2"; }};
  const Snapshot snapshot(sketch);
  static_cast<void>(snapshot.top({}, some));
  for (const std::string& metric : schema.metrics) static_cast<void>(snapshot.avg(metric, some));
  sketch.merge(sketch);
  sketch.resize(2);
  for (int row = 0; row < 80; ++row) {
    sketch.update(std::vector<Value>(schema.keys.size(), row),
                  std::vector<std::optional<double>>(schema.metrics.size(), row), sketch.newest());
  }
  static_cast<void>(to_bytes(sketch));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const std::array bodies{
      real_body({{"a", "b"}, {"m"}}, {5, 12, 1}),
      real_body({{"a"}, {"m"}, Decay{"t", std::chrono::seconds(9)}}, {5, 12, 1, 0.3}),
      real_body({{"a"}}, {5, 12, 1, {}, Reduction::kMisraGries}),
      real_body({{"a"}}, {5, 12, 1, {}, Reduction::kPriority})};
  if (size < 1) return 0;
  const std::string_view input(reinterpret_cast<const char*>(data) + 1, size - 1);
  std::string body = bodies[data[0] % bodies.size()];
  for (std::size_t at = 1; at + 2 < size; at += 3)
    body[(data[at] + 256U * data[at + 1]) % body.size()] = static_cast<char>(data[at + 2]);
  for (const std::string& file : {detail::seal(body), detail::seal(input), std::string(input)}) {
    try {
      use(from_bytes(file));
    } catch (const Error&) {
      continue;
    }
  }
  return 0;
}
