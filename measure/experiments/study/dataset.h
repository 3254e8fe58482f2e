#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "subsum/snapshot.h"

/// Data sets, baselines and error measures for the experiments.
namespace subsum::study {

/// Rows held in memory, with their distinct keys numbered. Empty text and NaN are NULL.
class Dataset {
 public:
  using Key = std::vector<std::string>;

  explicit Dataset(Schema columns) : schema(std::move(columns)), metrics(schema.metrics.size()) {}

  /// If the schema has no keys, every column is one.
  static Dataset read(const std::string& path, Schema schema);

  void add(const Key& key, std::span<const double> values = {});

  /// The same rows in another order.
  [[nodiscard]] Dataset reordered(std::span<const std::size_t> order) const;

  /// The same rows with only the first `count` metrics.
  [[nodiscard]] Dataset with_metrics(std::size_t count) const;

  /// Each key's true number of rows, or the sum of a metric.
  [[nodiscard]] std::vector<double> totals(std::optional<std::size_t> metric = {}) const;

  [[nodiscard]] std::uint32_t number_of(KeyView key) const;

  /// A sketch of the rows from `first` up to `last`.
  [[nodiscard]] Sketch sketch(const Options& options, std::size_t first = 0,
                              std::size_t last = SIZE_MAX) const;

  /// Cuts the rows into equal consecutive shards, sketches and stores each with the same options,
  /// and merges them.
  [[nodiscard]] Sketch merged_shards(const Options& options, std::size_t shards) const;

  Schema schema;
  std::vector<Key> keys;
  std::vector<std::uint32_t> rows;           ///< Each row's position in `keys`.
  std::vector<std::vector<double>> metrics;  ///< By metric, then by row.

 private:
  std::unordered_map<std::string, std::uint32_t> numbers_;
};

}  // namespace subsum::study
