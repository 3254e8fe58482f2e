// What the functions of the C API share.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "subsum/error.h"
#include "subsum/subsum.h"

struct subsum_bytes {
  std::string content;
};

namespace subsum::c {

class Stopped : public std::runtime_error {
 public:
  Stopped() : std::runtime_error("the call was stopped") {}
};

/// Describes the exception that is being handled.
subsum_error* current_error() noexcept;

/// The result of `work`. If that throws, it is NULL or false, and `*error` says why.
template <typename Work>
auto guarded(subsum_error** error, Work work) noexcept -> decltype(work()) {
  try {
    return work();
  } catch (...) {
    if (error != nullptr) *error = current_error();
    return {};
  }
}

template <typename T>
T& required(T* pointer, std::string_view name) {
  if (pointer == nullptr) throw UsageError("the " + std::string(name) + " cannot be NULL");
  return *pointer;
}

inline std::string_view text_of(subsum_view view) {
  return view.data == nullptr ? "" : std::string_view(view.data, view.size);
}

std::vector<std::string> strings_of(subsum_names names);

}  // namespace subsum::c
