#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/time/bucket.h"
#include "subsum/input.h"

namespace subsum::detail {

/// The input columns that a schema is made from.
struct InputColumns {
  InputColumns() = default;

  /// `present` are the input's columns, as for a KeyName.
  explicit InputColumns(const Schema& schema, std::span<const std::string> present = {});

  /// Columns that are read as they are.
  static InputColumns plain(std::vector<std::string> texts, std::vector<std::string> numbers = {});

  /// Whether one of `texts` is put in buckets, or gives the times for decay.
  [[nodiscard]] bool is_time(std::size_t text) const {
    return text >= buckets.size() || buckets[text];
  }

  /// The texts and then the numbers.
  [[nodiscard]] std::vector<std::string> all() const;

  std::vector<std::string> texts;  ///< One for each key, and then the time if there is decay.
  std::vector<std::string> numbers;
  std::vector<std::optional<Bucket>> buckets;  ///< For each key.
  TimeZone zone;

  /// Those that the file's path gives as well, so that its rows need not have them.
  std::vector<std::string> optional;
};

}  // namespace subsum::detail
