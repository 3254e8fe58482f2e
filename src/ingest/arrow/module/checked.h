#pragma once

#include <arrow/result.h>

#include <stdexcept>
#include <utility>

// Turns Arrow's statuses into exceptions.
namespace subsum::detail {

inline void check(const arrow::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.message());
}

template <typename T>
T checked(arrow::Result<T> result) {
  check(result.status());
  return std::move(result).ValueUnsafe();
}

}  // namespace subsum::detail
