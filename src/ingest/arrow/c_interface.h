#pragma once

#include "subsum/subsum.h"

// The layout that Arrow's C stream interface fixes, under the guard that it prescribes.
extern "C" {

#ifndef ARROW_C_STREAM_INTERFACE
#define ARROW_C_STREAM_INTERFACE
struct ArrowArrayStream {
  int (*get_schema)(ArrowArrayStream*, ArrowSchema*);
  int (*get_next)(ArrowArrayStream*, ArrowArray*);
  const char* (*get_last_error)(ArrowArrayStream*);
  void (*release)(ArrowArrayStream*);
  void* private_data;
};
#endif
}

namespace subsum::detail {

/// Owns one of those structures, and releases it.
template <typename Structure>
struct Owned : Structure {
  Owned() : Structure{} {}

  /// Moves from `source`, in the way that the interface defines.
  explicit Owned(Structure& source) : Structure(source) { source.release = nullptr; }

  Owned(Owned&& other) noexcept : Owned(static_cast<Structure&>(other)) {}
  Owned& operator=(Owned&&) = delete;

  ~Owned() {
    if (this->release != nullptr) this->release(this);
  }
};

}  // namespace subsum::detail
