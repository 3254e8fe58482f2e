// What the C++ side of the boundary shares.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core.h"

struct CoreObject {
  CoreObject() = default;
  CoreObject(const CoreObject&) = delete;
  CoreObject& operator=(const CoreObject&) = delete;
  virtual ~CoreObject() = default;
};

namespace subsum::postgres {

template <typename T>
struct Boxed final : CoreObject {
  explicit Boxed(T content) : value(std::move(content)) {}
  T value;
};

template <typename T>
CoreObject* box(T value) {
  return new Boxed<T>(std::move(value));
}

template <typename T>
T& unbox(CoreObject* object) {
  return static_cast<Boxed<T>*>(object)->value;
}

template <typename T>
const T& unbox(const CoreObject* object) {
  return static_cast<const Boxed<T>*>(object)->value;
}

using TextRows = std::vector<std::vector<std::optional<std::string>>>;

inline std::string_view view(CoreText text) { return {text.data, text.size}; }
std::vector<std::string> strings(CoreTexts texts);

/// Records the exception that is being handled, for `core_failure`.
void record_failure() noexcept;

template <typename Work>
bool guarded(Work work) noexcept {
  try {
    work();
    return true;
  } catch (...) {
    record_failure();
    return false;
  }
}

}  // namespace subsum::postgres
