#include <deque>

#include "ingest/input_state.h"
#include "ingest/kept_batch.h"
#include "ingest/rows/batch_maker.h"
#include "sketch/access.h"

void subsum::add_rows(Sketch& sketch, Input& input) {
  detail::InputState& state = detail::InputState::of(input);
  detail::TextArena arena;
  std::deque<detail::KeptBatch> kept;
  detail::BatchMaker maker(state.prepare_for(sketch), state.options, state.monitor,
                           [&](const Batch& batch) { kept.emplace_back(batch, arena); });
  maker.rows.takes_types = true;
  state.read_into(maker.rows);
  maker.lookalikes.check(state.monitor);
  const std::uint64_t before = sketch.rows();
  for (const detail::KeptBatch& batch : kept) sketch.update(batch.batch());
  detail::Access::engine(sketch).add_skipped(maker.skipped);
  state.record_in(detail::Access::engine(sketch).provenance());
  state.monitor.rows += sketch.rows() - before;
}
