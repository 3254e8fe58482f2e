#pragma once

#include <optional>
#include <string>

#include "subsum/sketch.h"

namespace subsum::detail {

/// What a front end's user has said about a sketch. The defaults for the rest are decided here, so
/// that every front end has the same ones.
struct Settings {
  Schema columns = {};  ///< Without decay, which the next two give.
  std::optional<std::string> time = {};
  std::optional<Duration> half_life = {};
  std::optional<std::size_t> bins = {};
  std::optional<std::size_t> workspace = {};
  std::optional<std::uint64_t> seed = {};
  std::optional<double> resolution = {};
  std::optional<Reduction> reduction = {};

  /// An empty sketch. Whatever is unsaid comes from `model`, if there is one.
  [[nodiscard]] Sketch new_sketch(const Sketch* model = nullptr) const;
};

/// An empty sketch to merge `first` and others like it into.
Sketch merge_target(const Sketch& first, Settings settings);

}  // namespace subsum::detail
