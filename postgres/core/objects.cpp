#include "objects.h"

#include "subsum/error.h"
#include "subsum/store.h"

namespace subsum::postgres {
namespace {

CoreFailure failure = kCoreFault;
std::string failure_message;

void classify_failure() {
  try {
    throw;
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    failure = dynamic_cast<const UsageError*>(&error) != nullptr ? kCoreBadCall
              : dynamic_cast<const Error*>(&error) != nullptr    ? kCoreBadData
                                                                 : kCoreFault;
    failure_message = printable(error.what());
  }
}

}  // namespace

void record_failure() noexcept {
  try {
    classify_failure();
  } catch (...) {
    failure = kCoreNoMemory;
  }
}

std::vector<std::string> strings(CoreTexts texts) {
  std::vector<std::string> all;
  for (const CoreText text : std::span(texts.items, texts.size)) all.emplace_back(view(text));
  return all;
}

extern "C" {

CoreFailure core_failure(const char** message) {
  *message = failure == kCoreNoMemory ? "out of memory" : failure_message.c_str();
  return failure;
}

void core_release(CoreObject* object) { delete object; }

CoreText core_bytes(const CoreObject* bytes) {
  const auto& content = unbox<std::string>(bytes);
  return {content.data(), content.size()};
}

bool core_check_sketch(CoreText bytes) {
  return guarded([&] { from_bytes(view(bytes)); });
}

size_t core_table_rows(const CoreObject* table) { return unbox<TextRows>(table).size(); }

CoreText core_table_cell(const CoreObject* table, size_t row, size_t column) {
  const auto& cells = unbox<TextRows>(table)[row];
  if (column >= cells.size() || !cells[column]) return {};
  return {cells[column]->c_str(), cells[column]->size()};
}
}

}  // namespace subsum::postgres
