// The input is a list of edits to the body of a real sketch. It is sealed again, since mutations
// would never get past the checksum. Whatever loads must be safe to use, and must save unchanged.

#include <filesystem>
#include <fstream>

#include "reading.h"
#include "store/envelope.h"
#include "subsum/snapshot.h"
#include "subsum/store.h"

namespace {

using namespace subsum;

// Enough rows, with enough pattern, for every layout of a list.
Sketch real_sketch(const Schema& schema, const Options& options, int rows = 200) {
  Sketch sketch(schema, options);
  for (int row = 0; row < rows; ++row) {
    const int id = row * row % (rows / 5 + 1);
    const std::string name = "k" + std::to_string(id % 23);
    std::vector<Value> key{id, name,
                           id % 23 % 3 == 0 ? Value(std::nullopt) : Value(id % 23 * 1000)};
    key.resize(schema.keys.size(), 0);
    std::vector<std::optional<double>> metrics{
        row % 5 == 0 ? std::nullopt : std::optional(row - 50.5), id % 23 * 1.01};
    metrics.resize(schema.metrics.size());
    sketch.update(key, metrics,
                  schema.decay ? std::optional(Time(std::chrono::seconds(row))) : std::nullopt);
  }
  return sketch;
}

std::vector<detail::Body> real_bodies() {
  std::vector<detail::Body> bodies;
  for (const Sketch& sketch :
       {real_sketch({{"a", "b"}, {"m"}}, {5, 12, 1}),
        real_sketch({{"a", "b", "c"}, {"m", "n"}}, {150, 300, 1}, 5000),
        real_sketch({{"a"}, {"m"}, Decay{"t", std::chrono::seconds(9)}}, {5, 12, 1, 0.3}),
        real_sketch({{"a", "b", "c"}}, {.bins = 64, .workspace = 128, .seed = 1, .stratify = {"c"}},
                    3000),
        real_sketch({{"a", "b", "c"}, {"m"}},
                    {.bins = 40, .workspace = 80, .seed = 1, .margins = 90}, 3000),
        real_sketch({{"a", "b", "c"}, {"m"}},
                    {.bins = 40, .workspace = 80, .seed = 1, .exact = {"b+c"}}, 3000),
        real_sketch({{"a"}}, {5, 12, 1, {}, Reduction::kMisraGries}),
        real_sketch({{"a"}}, {5, 12, 1, {}, Reduction::kPriority})})
    bodies.push_back(detail::unseal(to_bytes(sketch)));
  for (const char* name : {"sampled", "decayed", "exact"}) {
    std::ifstream file(std::filesystem::path(SUBSUM_STORED) / "v1" /
                       (name + std::string(".subsum")));
    const std::string bytes(std::istreambuf_iterator<char>(file), {});
    bodies.push_back(detail::unseal(bytes));
    bodies.push_back(detail::unseal(to_bytes(from_bytes(bytes))));
  }
  return bodies;
}

std::string sealed(std::string_view body, std::uint32_t version) {
  detail::Draft draft;
  draft.body.raw(body);
  return detail::seal(draft, version);
}

void use(Sketch sketch) {
  const Schema schema = sketch.schema();
  const std::string saved = to_bytes(sketch);
  try {
    fuzz::require(to_bytes(from_bytes(saved)) == saved);
  } catch (const Error&) {
    fuzz::require(false);
  }
  const Filter some{{}, [](KeyView key) { return key[0] > "2"; }};
  const Snapshot snapshot(sketch);
  static_cast<void>(snapshot.top({}, some));
  for (const std::string& key : snapshot.schema().keys)
    static_cast<void>(snapshot.top({.by = {key}}));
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
  static const std::vector<detail::Body> bodies = real_bodies();
  if (size < 1) return 0;
  const std::string_view input(reinterpret_cast<const char*>(data) + 1, size - 1);
  auto [body, version, most_bytes] = bodies[data[0] % bodies.size()];
  for (std::size_t at = 1; at + 2 < size; at += 3)
    body[(data[at] + 256U * data[at + 1]) % body.size()] = static_cast<char>(data[at + 2]);
  for (const std::string& file :
       {sealed(body, version), sealed(input, version), std::string(input)}) {
    try {
      use(from_bytes(file));
    } catch (const Error&) {
      continue;
    }
  }
  return 0;
}
