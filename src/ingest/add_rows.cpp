#include <deque>

#include "ingest/input_state.h"
#include "ingest/rows/batch_maker.h"
#include "ingest/rows/left_out_keys.h"
#include "sketch/access.h"

namespace subsum::detail {
namespace {

// A batch that owns its data.
class KeptBatch {
 public:
  KeptBatch(const Batch& batch, TextArena& arena) : times_(batch.times.begin(), batch.times.end()) {
    for (const auto& [values, nulls] : batch.keys) {
      const auto& own_nulls = nulls_.emplace_back(nulls.begin(), nulls.end());
      if (const auto* integers = std::get_if<std::span<const std::int64_t>>(&values)) {
        batch_.keys.push_back(
            {integers_.emplace_back(integers->begin(), integers->end()), own_nulls});
        continue;
      }
      auto& texts = texts_.emplace_back();
      for (const std::string_view text : std::get<std::span<const std::string_view>>(values)) {
        texts.push_back(!nulls.empty() && nulls[texts.size()] != 0 ? "" : arena.copy(text));
      }
      batch_.keys.push_back({texts, own_nulls});
    }
    for (const auto& [values, nulls] : batch.metrics) {
      batch_.metrics.push_back({numbers_.emplace_back(values.begin(), values.end()),
                                nulls_.emplace_back(nulls.begin(), nulls.end())});
    }
    batch_.times = times_;
  }

  [[nodiscard]] const Batch& batch() const { return batch_; }

 private:
  std::deque<std::vector<std::string_view>> texts_;
  std::deque<std::vector<std::int64_t>> integers_;
  std::deque<std::vector<double>> numbers_;
  std::deque<std::vector<std::uint8_t>> nulls_;
  std::vector<Time> times_;
  Batch batch_;
};

}  // namespace
}  // namespace subsum::detail

void subsum::add_rows(Sketch& sketch, Input& input) {
  detail::InputState& state = detail::InputState::of(input);
  detail::TextArena arena;
  std::deque<detail::KeptBatch> kept;
  detail::BatchMaker maker(state.wanted_for(sketch.schema()), state.options, state.monitor,
                           [&](const Batch& batch) { kept.emplace_back(batch, arena); });
  maker.rows.takes_types = true;
  detail::LeftOutKeys left_out(sketch);
  maker.rows.left_out = &left_out;
  state.read_into(maker.rows);
  maker.lookalikes.check(state.monitor);
  const std::uint64_t before = sketch.rows();
  for (const detail::KeptBatch& batch : kept) sketch.update(batch.batch());
  detail::Access::engine(sketch).add_skipped(maker.skipped);
  left_out.add_to_profiles_of(sketch);
  state.monitor.rows += sketch.rows() - before;
}
