// A row is its key, as a key of several columns is packed, then each metric, then any time. A NULL
// metric is NaN.

#include "ingest/rows/packed_rows.h"

#include <boost/container/small_vector.hpp>
#include <cmath>
#include <cstring>

#include "base/column.h"
#include "sketch/keys/key_parts.h"
#include "sketch/keys/key_values.h"

namespace subsum::detail {

namespace {

bool is_null(const auto& column, std::size_t row) {
  return !column.nulls.empty() && column.nulls[row] != 0;
}

}  // namespace

void add_row_of(const Batch& batch, std::size_t row, Sketch& sketch) {
  boost::container::small_vector<Value, 8> key;
  boost::container::small_vector<std::optional<double>, 8> metrics;
  for (const KeyColumn& column : batch.keys) {
    key.push_back(
        is_null(column, row)
            ? Value(std::nullopt)
            : std::visit([row](auto values) { return Value(values[row]); }, column.values));
  }
  for (const MetricColumn& column : batch.metrics)
    metrics.push_back(is_null(column, row) ? std::nullopt : std::optional(column.values[row]));
  sketch.update(std::span(key.data(), key.size()), std::span(metrics.data(), metrics.size()),
                batch.times.empty() ? std::nullopt : std::optional(batch.times[row]));
}

std::size_t rows_in(const Batch& batch) {
  return std::visit([](auto values) { return values.size(); }, batch.keys.front().values);
}

char* PackedRows::room_for(std::size_t bytes) {
  if (buffer_.size() < size_ + bytes) [[unlikely]]
    buffer_.resize(size_ + bytes + size_ / 8);
  return buffer_.data() + size_;
}

std::string_view PackedRows::add(const Batch& batch, std::size_t row) {
  std::size_t most =
      batch.keys.size() * (kMaxDigits + 1) + sizeof(double) * (batch.metrics.size() + 1);
  for (const KeyColumn& column : batch.keys) {
    const auto* const texts = std::get_if<std::span<const std::string_view>>(&column.values);
    if (texts != nullptr && !is_null(column, row)) most += (*texts)[row].size();
  }
  char* const begin = room_for(most);
  char* out = begin;
  for (const KeyColumn& column : batch.keys) {
    const auto* const texts = std::get_if<std::span<const std::string_view>>(&column.values);
    out = is_null(column, row) ? put_null(out)
          : texts != nullptr   ? put_value(out, (*texts)[row])
                               : put_value(out, std::get<0>(column.values)[row]);
  }
  const std::string_view key(begin, out);
  const auto put = [&](auto number) {
    std::memcpy(out, &number, sizeof number);
    out += sizeof number;
  };
  for (const MetricColumn& column : batch.metrics)
    put(is_null(column, row) ? std::nan("") : column.values[row]);
  if (!batch.times.empty()) put(batch.times[row].time_since_epoch().count());
  size_ += static_cast<std::size_t>(out - begin);
  return key;
}

void PackedRows::append(std::string_view rows) {
  rows.copy(room_for(rows.size()), rows.size());
  size_ += rows.size();
}

void add_packed_rows(Sketch& sketch, std::string_view bytes) {
  const Schema& schema = sketch.schema();
  std::vector<Column<std::string_view>> keys(schema.keys.size());
  std::vector<Column<double>> metrics(schema.metrics.size());
  std::vector<Time> times(schema.decay ? kBatchRows : 0);
  for (const char* at = bytes.data(); at != bytes.data() + bytes.size();) {
    const auto take = [&](auto number) {
      std::memcpy(&number, at, sizeof number);
      at += sizeof number;
      return number;
    };
    std::size_t rows = 0;
    for (; rows < kBatchRows && at != bytes.data() + bytes.size(); ++rows) {
      for (auto& [values, nulls] : keys) {
        values[rows] = take_value(at);
        nulls[rows] = values[rows].data() == nullptr ? 1 : 0;
      }
      for (auto& [values, nulls] : metrics) {
        const double value = take(0.0);
        nulls[rows] = std::isnan(value) ? 1 : 0;
        values[rows] = std::isnan(value) ? 0 : value;
      }
      if (schema.decay) times[rows] = Time(Duration(take(Duration::rep())));
    }
    Batch batch{{}, {}, std::span(times).first(schema.decay ? rows : 0)};
    for (const auto& key : keys)
      batch.keys.push_back({std::span(key.values.data(), rows), key.nulls_if_any(rows)});
    for (const auto& metric : metrics)
      batch.metrics.push_back({std::span(metric.values.data(), rows), metric.nulls_if_any(rows)});
    sketch.update(batch);
  }
}

}  // namespace subsum::detail
