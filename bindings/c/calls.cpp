#include "calls.h"

#include <span>

#include "options.h"

struct subsum_error {
  subsum_cause cause;
  std::string message = {};
};

namespace subsum::c {
namespace {

// It is never changed or freed, so it can be given out when nothing can be allocated.
const subsum_error kNoMemory{SUBSUM_NO_MEMORY};

subsum_cause cause_of(const std::exception& error) {
  if (dynamic_cast<const UsageError*>(&error) != nullptr) return SUBSUM_BAD_CALL;
  if (dynamic_cast<const Error*>(&error) != nullptr) return SUBSUM_BAD_DATA;
  return dynamic_cast<const Stopped*>(&error) != nullptr ? SUBSUM_STOPPED : SUBSUM_FAULT;
}

subsum_error* describe_current() {
  try {
    throw;
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    return new subsum_error{cause_of(error), printable(with_json_advice(error.what()))};
  }
}

}  // namespace

subsum_error* current_error() noexcept {
  try {
    return describe_current();
  } catch (...) {
    return const_cast<subsum_error*>(&kNoMemory);
  }
}

std::vector<std::string> strings_of(subsum_names names) {
  std::vector<std::string> strings;
  if (names.count > 0) required(names.items, "list of names");
  for (const subsum_view name : std::span(names.items, names.count))
    strings.emplace_back(text_of(name));
  return strings;
}

}  // namespace subsum::c

subsum_view subsum_bytes_view(const subsum_bytes* bytes) {
  return {bytes->content.c_str(), bytes->content.size()};
}

void subsum_bytes_free(subsum_bytes* bytes) { delete bytes; }

subsum_cause subsum_error_cause(const subsum_error* error) { return error->cause; }

const char* subsum_error_message(const subsum_error* error) {
  return error->cause == SUBSUM_NO_MEMORY ? "out of memory" : error->message.c_str();
}

void subsum_error_free(subsum_error* error) {
  if (error != &subsum::c::kNoMemory) delete error;
}
