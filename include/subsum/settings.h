#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "subsum/sketch.h"
#include "subsum/typed_value.h"

namespace subsum {

/// What a user has asked of a sketch. Whatever is left empty gets the same default in every front
/// end. `Schema` and `Options` say what each member means.
struct Settings {
  std::vector<std::string> keys = {};
  std::vector<std::string> metrics = {};
  std::optional<std::string> time = {};
  std::optional<Duration> half_life = {};
  std::optional<std::size_t> bins = {};
  std::optional<std::size_t> workspace = {};
  std::optional<std::uint64_t> seed = {};
  std::optional<double> resolution = {};
  std::optional<Reduction> reduction = {};
  std::optional<std::size_t> margins = {};
  std::vector<std::string> stratify = {};
  std::optional<std::string> time_zone = {};
  std::vector<std::string> exact = {};

  /// For a merge: the key columns to keep, with any coarser buckets, and the metrics.
  std::optional<std::vector<std::string>> key = {};
  std::optional<std::vector<std::string>> sum = {};

  /// Sets one of the optional members by its name. NULL empties it. A half-life and a reduction are
  /// text, such as "6h" and "priority", and so is a list, with commas between its names. Throws
  /// UsageError for any other name, type or word.
  void set(std::string_view name, const TypedValue& value);

  /// The same for a member that is a list.
  void set_list(std::string_view name, std::vector<std::string> names);

  /// The words that the named member takes, in the order of its enumeration. Empty if it is not a
  /// choice.
  static std::span<const std::string_view> choices(std::string_view name);

  /// The names that `set` takes.
  static std::span<const std::string_view> names();

  /// An empty sketch. Throws UsageError if the settings are invalid.
  [[nodiscard]] Sketch new_sketch() const;

  /// A sketch of the rows of `stored`, ready for more. It has the columns and limits of `stored`
  /// where the settings are empty. Throws Error if they name other columns, decay or zone, or an
  /// exact margin that its rows can no longer give.
  [[nodiscard]] Sketch resume(const Sketch& stored) const;

  friend bool operator==(const Settings&, const Settings&) = default;
};

}  // namespace subsum
