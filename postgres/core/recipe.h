#pragma once

#include "base/text/time.h"
#include "objects.h"
#include "sketch/settings.h"

namespace subsum::postgres {

/// Reads a JSON object of options. Throws UsageError for one that is unknown or of the wrong type.
detail::Settings read_options(CoreText json);

/// With a seed of the worker's own, if there is a seed. The leader is worker -1.
detail::Settings for_worker(detail::Settings settings, int worker);

/// Turns cells into a sketch's rows, spelling keys as the other front ends spell typed values.
class Recipe {
 public:
  explicit Recipe(detail::Settings settings);

  [[nodiscard]] const detail::Settings& settings() const { return settings_; }

  /// The input column of each cell: keys, metrics, then the time if there is decay.
  [[nodiscard]] std::vector<std::string> inputs() const;

  void add(Sketch& sketch, const CoreValue* cells);

 private:
  Value key_value(std::size_t key, const CoreValue& cell);

  detail::Settings settings_;
  std::vector<detail::KeyName> names_;
  std::vector<std::string> spellings_;
  std::vector<Value> key_;
  std::vector<std::optional<double>> metrics_;
};

}  // namespace subsum::postgres
