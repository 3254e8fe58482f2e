// The C API as the extensions that are written in C++ call it: handles that free themselves, and
// errors as exceptions.
#pragma once

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "subsum/subsum.h"

namespace subsum::client {

struct Free {
  void operator()(subsum_bytes* bytes) const { subsum_bytes_free(bytes); }
  void operator()(subsum_error* error) const { subsum_error_free(error); }
  void operator()(subsum_plan* plan) const { subsum_plan_free(plan); }
  void operator()(subsum_result* result) const { subsum_result_free(result); }
  void operator()(subsum_snapshot* snapshot) const { subsum_snapshot_free(snapshot); }
  void operator()(subsum_state* state) const { subsum_state_free(state); }
};

template <typename Handle>
using Owned = std::unique_ptr<Handle, Free>;

/// Calls a function whose last parameter is the error. It returns the handle that is made, if any.
template <typename Function, typename... Arguments>
auto call(Function function, Arguments... arguments) {
  subsum_error* error = nullptr;
  const auto made = function(arguments..., &error);
  if (!made) throw std::runtime_error(subsum_error_message(Owned<subsum_error>(error).get()));
  if constexpr (std::is_pointer_v<decltype(made)>)
    return Owned<std::remove_pointer_t<decltype(made)>>(made);
}

inline subsum_view view_of(std::optional<std::string_view> text) {
  if (!text) return {};
  return {text->empty() ? "" : text->data(), text->size()};
}

inline Owned<subsum_snapshot> open_snapshot(std::string_view sketch) {
  return call(subsum_snapshot_open, view_of(sketch), nullptr);
}

inline Owned<subsum_result> query(std::string_view sketch, std::string_view sql,
                                  const subsum_question* question = nullptr) {
  return call(subsum_snapshot_query, open_snapshot(sketch).get(), view_of(sql), question);
}

/// An SQL error's text, for the exception that is being handled.
inline std::string current_message() noexcept {
  try {
    try {
      throw;
    } catch (const std::bad_alloc&) {
      throw;
    } catch (const std::exception& error) {
      return std::string("subsum: ") + error.what();
    }
  } catch (...) {
    return "out of memory";  // Short enough to need no allocation.
  }
}

}  // namespace subsum::client
