#include "subsum/sketch.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/time/time.h"
#include "sketch/merge/narrowing.h"
#include "sketch/merge/shared_columns.h"
#include "sketch/provenance/origins.h"
#include "sketch/state/columns/names.h"
#include "sketch/state/decay.h"
#include "sketch/stream/engine.h"

namespace subsum {
namespace {

std::string out_of_range(const std::string& metric, double value) {
  return fmt::format("metric '{}' is {}; it must be a number from -1e100 to 1e100", metric, value);
}

void check_shape(const Schema& schema, std::size_t keys, std::size_t metrics) {
  if (keys != schema.keys.size() || metrics != schema.metrics.size()) {
    throw UsageError(fmt::format("the update has {} key values and {} metrics; the sketch has {}",
                                 keys, metrics, detail::describe(schema)));
  }
}

void check_length(const std::string& name, std::size_t values, std::size_t nulls,
                  std::size_t rows) {
  if (values != rows || (nulls != 0 && nulls != rows)) {
    throw UsageError(
        fmt::format("column '{}' has {} values and {} NULL flags in a batch of {} rows", name,
                    values, nulls, rows));
  }
}

void check_times(const Schema& schema, std::span<const Time> times, std::size_t rows) {
  if (times.size() != (schema.decay ? rows : 0)) {
    throw UsageError(schema.decay ? "the sketch has a half-life, so every row needs a time"
                                  : "the sketch has no half-life, so rows take no time");
  }
  if (!detail::are_valid(times)) throw Error(detail::kInvalidTimeMessage);
  if (const auto latest = std::ranges::max_element(times);
      latest != times.end() && detail::is_in_future(*latest)) {
    throw Error(
        fmt::format("the time {} {}", detail::format_time(*latest), detail::kFutureTimeProblem));
  }
}

[[gnu::noinline]] void check_and_add(detail::Engine& engine, std::span<const Value> key,
                                     detail::Engine::Metrics metrics,
                                     const std::optional<Time>& time) {
  const Schema& schema = engine.contents().schema;
  check_shape(schema, key.size(), metrics.size());
  if (time || schema.decay)
    check_times(schema, time ? std::span(&*time, 1) : std::span<const Time>(), 1);
  for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
    const double value = metrics[metric].value_or(0);
    if (!detail::is_in_range(value)) throw Error(out_of_range(schema.metrics[metric], value));
  }
  engine.buffer_row(key, metrics, time);
}

[[gnu::always_inline]] inline void add_one(detail::Engine& engine, std::span<const Value> key,
                                           detail::Engine::Metrics metrics,
                                           const std::optional<Time>& time) {
  if (key.size() != 1 || !metrics.empty() || time || !engine.buffer().add_lone_key(key.front()))
    check_and_add(engine, key, metrics, time);
}

Schema with_known_zone(Schema schema) {
  schema.time_zone = detail::TimeZone(schema.time_zone).name();
  return schema;
}

std::size_t length(const KeyColumn& column) {
  return std::visit([](auto values) { return values.size(); }, column.values);
}

}  // namespace

void check_mergeable(const Schema& first, const Schema& second) {
  if (detail::has_same_columns(first, second)) return;
  const Schema shared = detail::shared_columns(first, second);
  const std::string advice = fmt::format(
      ". A question can read them together, and a merge can keep what they share: --key {} --sum "
      "{}",
      fmt::join(shared.keys, ","),
      shared.metrics.empty() ? "''" : fmt::format("{}", fmt::join(shared.metrics, ",")));
  throw Error(fmt::format("cannot combine sketches with different columns: ({}) and ({}){}",
                          detail::describe(first), detail::describe(second),
                          shared.keys.empty() ? "" : advice));
}

Sketch::Sketch(Schema schema, const Options& options)
    : engine_(std::make_unique<detail::Engine>(
          detail::Contents(with_known_zone(std::move(schema)), options))) {}
Sketch::Sketch(std::unique_ptr<detail::Engine> engine) : engine_(std::move(engine)) {}
Sketch::Sketch(const Sketch& other) : engine_(std::make_unique<detail::Engine>(*other.engine_)) {}
Sketch::Sketch(Sketch&& other) noexcept = default;
Sketch& Sketch::operator=(const Sketch& other) { return *this = Sketch(other); }
Sketch& Sketch::operator=(Sketch&& other) noexcept = default;
Sketch::~Sketch() = default;

void Sketch::update(std::span<const Value> key, std::span<const std::optional<double>> metrics,
                    const std::optional<Time>& time) {
  add_one(*engine_, key, metrics, time);
}

void Sketch::update(std::initializer_list<Value> key,
                    std::initializer_list<std::optional<double>> metrics,
                    const std::optional<Time>& time) {
  add_one(*engine_, key, metrics, time);
}

void Sketch::update(const Batch& batch) { detail::Access::update(*this, batch, {}); }

void detail::Access::update(Sketch& sketch, const Batch& batch, const DictionaryColumns& by_ids) {
  const Schema& schema = sketch.schema();
  check_shape(schema, batch.keys.size(), batch.metrics.size());
  const std::size_t rows = length(batch.keys.front());
  for (std::size_t key = 0; key < batch.keys.size(); ++key) {
    check_length(schema.keys[key], length(batch.keys[key]), batch.keys[key].nulls.size(), rows);
  }
  for (std::size_t metric = 0; metric < batch.metrics.size(); ++metric) {
    const auto& [values, nulls] = batch.metrics[metric];
    const std::string& name = schema.metrics[metric];
    check_length(name, values.size(), nulls.size(), rows);
    if (all_in_range(values)) continue;
    for (std::size_t row = 0; row < rows; ++row) {
      if (!is_in_range(values[row]) && (nulls.empty() || nulls[row] == 0)) {
        throw Error(fmt::format("row {} of the batch: {}", row, out_of_range(name, values[row])));
      }
    }
  }
  check_times(schema, batch.times, rows);
  sketch.engine_->add_batch(batch, 0, rows, by_ids);
}

void Sketch::merge(const Sketch& other) {
  check_mergeable(schema(), other.schema());
  detail::Contents part = other.engine_->flushed();
  identify(part);
  const detail::Narrowing in_order(part, schema());
  engine_->merge_finished(in_order(std::move(part)));
}

void Sketch::resize(std::size_t bins) {
  detail::check_bins(bins);
  detail::Limits limits = engine_->contents().limits();
  limits.bins = bins;
  engine_->keep_origin();
  engine_->set_limits(limits);
}

const Schema& Sketch::schema() const { return engine_->contents().schema; }
std::uint64_t Sketch::rows() const { return engine_->contents().rows + engine_->buffer().size(); }

std::uint64_t Sketch::skipped_rows() const { return engine_->contents().skipped; }

Recipe Sketch::recipe() const {
  const auto& stored = engine_->contents().provenance.recipe;
  if (!stored) return {};
  Recipe recipe{{}, stored->derive, stored->reading};
  for (const auto& [digest, filter] : stored->filters) recipe.filters.push_back(filter);
  std::ranges::sort(recipe.filters);
  return recipe;
}

Options Sketch::options() const { return engine_->contents().options(); }

std::optional<Time> Sketch::newest() const {
  if (!schema().decay || rows() == 0) return std::nullopt;
  return std::max(engine_->contents().newest, engine_->buffer().newest());
}

}  // namespace subsum
