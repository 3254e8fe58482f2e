#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/random.h"
#include "subsum/sketch.h"
#include "subsum/snapshot.h"
#include "subsum/store.h"

namespace subsum::test {

using detail::Random;

/// A row of the streams below, whose schema is `kSchema`.
struct Row {
  std::int64_t id;
  double weight = 1;
  std::optional<double> change = 0;
};

using Stream = std::vector<Row>;

inline const Schema kCounting{{"id"}};
inline const Schema kSchema{{"id"}, {"weight", "change"}};

/// Key i has about `heaviest` / (i + 1) rows. Weights have a heavy tail; changes are signed, and
/// one in ten is NULL. Ascending by frequency.
inline Stream sorted_stream(std::int64_t keys, std::int64_t heaviest) {
  Random random(7);
  Stream rows;
  for (std::int64_t id = keys - 1; id >= 0; --id) {
    for (std::int64_t copy = 0; copy <= heaviest / (id + 1); ++copy) {
      const double change = std::log(random.uniform()) * (id % 3 == 0 ? 10 : -20);
      rows.push_back({id, std::pow(random.uniform(), -0.7), change});
      if (random.below(10) == 0) rows.back().change.reset();
    }
  }
  return rows;
}

inline Stream shuffled(Stream rows) {
  Random(8).shuffle(std::span(rows));
  return rows;
}

inline Sketch sketch_of(std::span<const Row> rows, const Schema& schema, const Options& options) {
  Sketch sketch(schema, options);
  for (const Row& row : rows) {
    if (schema.metrics.empty()) {
      sketch.update({row.id});
    } else {
      sketch.update({row.id}, {row.weight, row.change});
    }
  }
  return sketch;
}

inline Sketch reloaded(const Sketch& sketch) { return from_bytes(to_bytes(sketch)); }

using IdTest = std::function<bool(std::int64_t)>;

inline Filter ids(const IdTest& test) {
  return {{"id"}, [test](KeyView key) { return test(std::stoll(std::string(key[0].value()))); }};
}

/// The true answers for the rows whose id passes a test.
struct Truth {
  Truth(const Stream& rows, const IdTest& test) {
    for (const Row& row : rows) {
      if (!test(row.id)) continue;
      count += 1;
      weight += row.weight;
      change += row.change.value_or(0);
      changes += row.change ? 1 : 0;
    }
  }
  double count = 0;
  double weight = 0;
  double change = 0;
  double changes = 0;
};

/// Each key's estimate, by the spelling of its first column.
inline std::map<std::string, double> counts_of(const Sketch& sketch) {
  std::map<std::string, double> counts;
  for (const Ranked& key : Snapshot(sketch).top({.k = SIZE_MAX})) {
    EXPECT_TRUE(counts.emplace(key.key[0].value_or("(null)"), key.estimate.value).second);
  }
  return counts;
}

/// The number of standard errors allowed. A correct estimator exceeds it once in 150,000 checks.
constexpr double kSigmas = 4.5;

class Sample {
 public:
  void add(double value) { values_.push_back(value); }
  [[nodiscard]] double size() const { return static_cast<double>(values_.size()); }

  [[nodiscard]] double mean() const {
    double sum = 0;
    for (const double value : values_) sum += value;
    return sum / size();
  }

  [[nodiscard]] double variance() const {
    const double center = mean();
    double sum = 0;
    for (const double value : values_) sum += (value - center) * (value - center);
    return sum / (size() - 1);
  }

  [[nodiscard]] testing::AssertionResult has_mean(double truth) const {
    const double error = std::sqrt(variance() / size());
    if (std::abs(mean() - truth) <= kSigmas * error + 1e-9 * std::abs(truth))
      return testing::AssertionSuccess();
    return testing::AssertionFailure()
           << "mean " << mean() << " with standard error " << error << " is not " << truth;
  }

  [[nodiscard]] testing::AssertionResult has_mean_above(double least) const {
    return mean() > least ? testing::AssertionSuccess() : has_mean(least);
  }

 private:
  std::vector<double> values_;
};

inline double covers(const Estimate& estimate, double truth) {
  return estimate.low <= truth && truth <= estimate.high ? 1 : 0;
}

/// Matches a callable that throws `Exception` with this in its message.
template <typename Exception = Error>
auto fails_with(const std::string& text) {
  return testing::ThrowsMessage<Exception>(testing::HasSubstr(text));
}

}  // namespace subsum::test
