#include "subsum/sketch.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sketch/access.h"
#include "sketch/engine.h"
#include "sketch/names.h"

namespace subsum {
namespace {

bool in_range(double value) { return std::abs(value) <= detail::kMaxMagnitude; }  // False for NaN.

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

std::size_t length(const KeyColumn& column) {
  return std::visit([](auto values) { return values.size(); }, column.values);
}

}  // namespace

void detail::check_same_columns(const Schema& first, const Schema& second) {
  if (first != second) {
    throw Error(fmt::format("cannot combine sketches with different columns: ({}) and ({})",
                            describe(first), describe(second)));
  }
}

Sketch::Sketch(Schema schema, const Options& options)
    : engine_(std::make_unique<detail::Engine>(detail::Contents(std::move(schema), options))) {}
Sketch::Sketch(std::unique_ptr<detail::Engine> engine) : engine_(std::move(engine)) {}
Sketch::Sketch(const Sketch& other) : engine_(std::make_unique<detail::Engine>(*other.engine_)) {}
Sketch::Sketch(Sketch&& other) noexcept = default;
Sketch& Sketch::operator=(const Sketch& other) { return *this = Sketch(other); }
Sketch& Sketch::operator=(Sketch&& other) noexcept = default;
Sketch::~Sketch() = default;

void Sketch::update(std::span<const Value> key, std::span<const std::optional<double>> metrics) {
  check_shape(schema(), key.size(), metrics.size());
  for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
    const double value = metrics[metric].value_or(0);
    if (!in_range(value)) throw Error(out_of_range(schema().metrics[metric], value));
  }
  engine_->add_row(key, metrics);
}

void Sketch::update(std::initializer_list<Value> key,
                    std::initializer_list<std::optional<double>> metrics) {
  update(std::span(key), std::span(metrics));
}

void Sketch::update(const Batch& batch) {
  check_shape(schema(), batch.keys.size(), batch.metrics.size());
  const std::size_t rows = length(batch.keys.front());
  for (std::size_t key = 0; key < batch.keys.size(); ++key) {
    check_length(schema().keys[key], length(batch.keys[key]), batch.keys[key].nulls.size(), rows);
  }
  for (std::size_t metric = 0; metric < batch.metrics.size(); ++metric) {
    const auto& [values, nulls] = batch.metrics[metric];
    const std::string& name = schema().metrics[metric];
    check_length(name, values.size(), nulls.size(), rows);
    for (std::size_t row = 0; row < rows; ++row) {
      if (!in_range(values[row]) && (nulls.empty() || nulls[row] == 0)) {
        throw Error(fmt::format("row {} of the batch: {}", row, out_of_range(name, values[row])));
      }
    }
  }
  engine_->add_batch(batch, rows);
}

void Sketch::merge(const Sketch& other) {
  detail::check_same_columns(schema(), other.schema());
  engine_->absorb(other.engine_->settled());
  engine_->set_bin_limit(std::max(bins(), other.bins()));
}

void Sketch::resize(std::size_t bins) {
  detail::check_bins(bins);
  engine_->set_bin_limit(bins);
}

const Schema& Sketch::schema() const { return engine_->contents().schema; }
std::size_t Sketch::bins() const { return engine_->contents().bin_limit; }
std::size_t Sketch::workspace() const { return engine_->contents().workspace(); }
std::uint64_t Sketch::seed() const { return engine_->contents().seed; }
std::uint64_t Sketch::rows() const { return engine_->contents().rows; }

}  // namespace subsum
