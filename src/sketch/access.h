#pragma once

#include <memory>

#include "sketch/stream/engine.h"
#include "subsum/sketch.h"
#include "subsum/snapshot.h"

namespace subsum::detail {

/// Lets the library's other layers reach inside the public classes.
struct Access {
  static const Engine& engine(const Sketch& sketch) { return *sketch.engine_; }
  static Engine& engine(Sketch& sketch) { return *sketch.engine_; }
  static const Estimators& estimators(const Snapshot& snapshot) { return *snapshot.estimators_; }

  static Sketch sketch(Contents contents) {
    return Sketch(std::make_unique<Engine>(std::move(contents)));
  }

  /// `Sketch::update`, where some key columns come as ids.
  static void update(Sketch& sketch, const Batch& batch, const DictionaryColumns& by_ids);
};

}  // namespace subsum::detail
