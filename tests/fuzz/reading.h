#pragma once

#include <cstdint>
#include <cstdlib>
#include <optional>
#include <string>
#include <vector>

#include "ingest/files/input_file.h"
#include "ingest/rows/batch_maker.h"

namespace subsum::fuzz {

inline void require(bool condition) {
  if (!condition) std::abort();
}

/// Bytes in memory that pause after every `burst` of them. Each pause cuts a chunk, so a small
/// input meets every kind of chunk edge.
class Bursts : public detail::ByteStream {
 public:
  Bursts(std::string_view bytes, std::size_t burst) : rest_(bytes), burst_(burst) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t count = rest_.copy(buffer.data(), std::min(buffer.size(), burst_));
    rest_.remove_prefix(count);
    return count;
  }

  [[nodiscard]] bool ended() const override { return rest_.empty(); }

 private:
  std::string_view rest_;
  std::size_t burst_;
};

/// Every row that `open` yields, as text; or nothing if it refuses them.
template <typename Open>
std::optional<std::vector<std::string>> rows_of(const Schema& schema,
                                                const detail::ParseOptions& options,
                                                Open open) try {
  std::vector<std::string> found;
  detail::ReadMonitor monitor;
  Sketch sketch(schema, {.bins = 2, .seed = 1});
  detail::BatchMaker maker(detail::InputColumns(schema), options, monitor, [&](const Batch& batch) {
    sketch.update(batch);
    const auto& [values, nulls] = batch.keys.front();
    std::size_t row = 0;
    for (const std::string_view text : std::get<1>(values))
      found.emplace_back(!nulls.empty() && nulls[row++] != 0 ? "NULL" : "=" + std::string(text));
  });
  const std::unique_ptr<detail::Source> source = open(maker.rows.wanted, monitor);
  while (!source->ended()) {
    if (const detail::Piece piece = source->next()) piece(maker.rows);
  }
  return found;
} catch (const Error&) {
  return std::nullopt;
}

/// Reads a whole file, with the format and everything else found from its content.
inline void read_file(std::string_view bytes, const Schema& schema,
                      const detail::ParseOptions& options) {
  rows_of(schema, options, [&](const detail::InputColumns& wanted, detail::ReadMonitor& monitor) {
    detail::InputFile input(std::make_unique<Bursts>(bytes, SIZE_MAX), "input", options, monitor);
    require(input.sniff(wanted.all()));
    return std::move(input).source(wanted);
  });
}

/// The same for all the columns that the file turns out to have.
inline void read_every_column(std::string_view bytes, const detail::ParseOptions& options) try {
  detail::ReadMonitor monitor;
  detail::InputFile input(std::make_unique<Bursts>(bytes, SIZE_MAX), "input", options, monitor);
  require(input.sniff({}));
  read_file(bytes, {input.columns()}, options);
} catch (const Error&) {
  return;
}

}  // namespace subsum::fuzz
