#include "study/dataset.h"

#include <algorithm>
#include <cmath>

#include "base/text/written_number.h"
#include "ingest/rows/batch_maker.h"
#include "ingest/rows/columns.h"
#include "subsum/store.h"

namespace subsum::study {

Dataset Dataset::read(const std::string& path, Schema schema) {
  Input input({path});
  const Table table = read_table(path, input);
  if (schema.keys.empty()) schema.keys = table.columns;
  const auto key_columns = detail::locate_columns(schema.keys, table.columns, path);
  const auto metric_columns = detail::locate_columns(schema.metrics, table.columns, path);
  Dataset data(schema);
  Key key(key_columns.size());
  std::vector<double> values(metric_columns.size());
  for (const auto& row : table.rows) {
    std::ranges::transform(key_columns, key.begin(),
                           [&](std::size_t column) { return row[column].value_or(""); });
    std::ranges::transform(metric_columns, values.begin(), [&](std::size_t column) {
      const auto [status, value] =
          detail::read_number(row[column].value_or(""), detail::DecimalMark::kPoint);
      return status == detail::ParsedNumber::kValid ? value : NAN;
    });
    data.add(key, values);
  }
  return data;
}

void Dataset::add(const Key& key, std::span<const double> values) {
  std::string joined;
  for (const std::string& value : key) joined.append(value).push_back('\0');
  const auto [entry, is_new] = numbers_.try_emplace(std::move(joined), keys.size());
  if (is_new) keys.push_back(key);
  rows.push_back(entry->second);
  for (std::size_t metric = 0; metric < metrics.size(); ++metric)
    metrics[metric].push_back(values[metric]);
}

Dataset Dataset::reordered(std::span<const std::size_t> order) const {
  Dataset copy = *this;
  for (std::size_t row = 0; row < order.size(); ++row) {
    copy.rows[row] = rows[order[row]];
    for (std::size_t metric = 0; metric < metrics.size(); ++metric)
      copy.metrics[metric][row] = metrics[metric][order[row]];
  }
  return copy;
}

Dataset Dataset::with_metrics(std::size_t count) const {
  Dataset copy = *this;
  copy.schema.metrics.resize(count);
  copy.metrics.resize(count);
  return copy;
}

std::vector<double> Dataset::totals(std::optional<std::size_t> metric) const {
  std::vector<double> sums(keys.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const double value = metric ? metrics[*metric][row] : 1;
    if (!std::isnan(value)) sums[rows[row]] += value;
  }
  return sums;
}

std::uint32_t Dataset::number_of(KeyView key) const {
  std::string joined;
  for (const auto& value : key) joined.append(value.value_or("")).push_back('\0');
  return numbers_.at(joined);
}

Sketch Dataset::sketch(const Options& options, std::size_t first, std::size_t last) const {
  Sketch sketch(schema, options);
  detail::ReadMonitor monitor;
  const detail::ParseOptions reading;
  detail::BatchMaker maker(detail::InputColumns(schema), reading, monitor,
                           [&](const Batch& full) { sketch.update(full); });
  detail::Rows& batch = maker.rows;
  for (last = std::min(last, rows.size()); first < last; first += detail::Rows::kCapacity) {
    const std::size_t count = std::min(detail::Rows::kCapacity, last - first);
    for (std::size_t row = 0; row < count; ++row) {
      const Key& key = keys[rows[first + row]];
      for (std::size_t column = 0; column < key.size(); ++column) {
        batch.texts[column].values[row] = key[column];
        batch.texts[column].nulls[row] = key[column].empty() ? 1 : 0;
      }
      for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
        batch.numbers[metric].values[row] = metrics[metric][first + row];
        batch.numbers[metric].nulls[row] = std::isnan(metrics[metric][first + row]) ? 1 : 0;
      }
    }
    batch.flush(count, {});
  }
  return sketch;
}

Sketch Dataset::merged_shards(const Options& options, std::size_t shards) const {
  Sketch merged(schema, options);
  for (std::size_t shard = 0; shard < shards; ++shard) {
    merged.merge(from_bytes(to_bytes(
        sketch(options, rows.size() * shard / shards, rows.size() * (shard + 1) / shards))));
  }
  return merged;
}

}  // namespace subsum::study
