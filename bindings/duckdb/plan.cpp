#include "plan.h"

namespace subsum::duckdb {

// DuckDB neither sees nor spills the memory of our states, so they keep to a budget of their own.
constexpr std::size_t kMegabytes = 1000;

WorkerNumbers::Counter WorkerNumbers::counter_for(Options options) {
  const std::lock_guard lock(mutex_);
  if (counters_.size() >= next_sweep_) {
    std::erase_if(counters_, [](const auto& entry) { return entry.second.expired(); });
    next_sweep_ = 2 * counters_.size() + 16;
  }
  auto& known = counters_[std::string(options.value_or(""))];
  Counter counter = known.lock();
  if (!counter) known = counter = std::make_shared<Job>();
  return counter;
}

Plan::Plan(Options options, WorkerNumbers& workers)
    : options_(options),
      workers_(workers.counter_for(options)),
      plan_(call(subsum_plan_for_merges, view_of(options))) {
  subsum_plan_default_memory(plan_.get(), kMegabytes);
}

Plan::Plan(Options options, WorkerNumbers& workers, duckdb_data_chunk arguments)
    : options_(options), workers_(workers.counter_for(options)) {
  client::Field keys;
  client::Field metrics;
  const Type key_type(duckdb_data_chunk_get_vector(arguments, 0));
  if (key_type.id() != DUCKDB_TYPE_STRUCT)
    throw std::runtime_error(
        "the keys must be a struct, such as {country: country, status: status}");
  keys_.emplace(key_type, keys);
  if (duckdb_data_chunk_get_column_count(arguments) > 1) {
    const Type type(duckdb_data_chunk_get_vector(arguments, 1));
    if (type.id() == DUCKDB_TYPE_STRUCT) {
      metrics_.emplace(type, metrics);
    } else if (type.id() != DUCKDB_TYPE_SQLNULL) {
      throw std::runtime_error(
          "the metrics must be a struct, such as {cost: cost}, or NULL; the options come third");
    }
  }
  plan_ = call(subsum_plan_for_batches, keys.describe(), metrics_ ? metrics.describe() : nullptr,
               view_of(options));
  subsum_plan_default_memory(plan_.get(), kMegabytes);
}

Owned<subsum_state> Plan::new_state() const {
  std::unique_lock lock(workers_->mutex);
  const std::uint64_t worker = workers_->states++;
  workers_->threads.insert(std::this_thread::get_id());
  lock.unlock();
  return call(subsum_state_new, plan_.get(), &worker, std::size_t{worker > 0 ? 1U : 0U});
}

std::size_t Plan::threads() const {
  const std::lock_guard lock(workers_->mutex);
  return workers_->threads.size();
}

Plan::Columns Plan::columns_of(duckdb_data_chunk arguments) const {
  const idx_t rows = duckdb_data_chunk_get_size(arguments);
  Columns columns{keys_->column(duckdb_data_chunk_get_vector(arguments, 0), rows)};
  if (metrics_)
    columns.metrics = metrics_->column(duckdb_data_chunk_get_vector(arguments, 1), rows);
  return columns;
}

void Plan::add(Columns& columns, idx_t first, idx_t count,
               std::span<subsum_state* const> states) const {
  const auto sliced = [&](client::Column& column) {
    ArrowArray* const array = column.describe();
    array->offset = static_cast<std::int64_t>(first);
    array->length = static_cast<std::int64_t>(count);
    return array;
  };
  call(subsum_add_batch, states.data(), states.size(), plan_.get(), sliced(columns.keys),
       metrics_ ? sliced(columns.metrics) : nullptr);
}

}  // namespace subsum::duckdb
