#pragma once

#include <cstdint>
#include <utility>

// The layouts that the Arrow C data and stream interfaces fix, under the guards that they
// prescribe.
extern "C" {

#ifndef ARROW_C_DATA_INTERFACE
#define ARROW_C_DATA_INTERFACE
struct ArrowSchema {
  const char* format;
  const char* name;
  const char* metadata;
  std::int64_t flags;
  std::int64_t n_children;
  ArrowSchema** children;
  ArrowSchema* dictionary;
  void (*release)(ArrowSchema*);
  void* private_data;
};

struct ArrowArray {
  std::int64_t length;
  std::int64_t null_count;
  std::int64_t offset;
  std::int64_t n_buffers;
  std::int64_t n_children;
  const void** buffers;
  ArrowArray** children;
  ArrowArray* dictionary;
  void (*release)(ArrowArray*);
  void* private_data;
};
#endif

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
