// Arrow's structures, to lend a host's columns to the C API. Each is described from its children
// and members, which must then stay as they are.
#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "subsum/subsum.h"

namespace subsum::client {

/// A value of the format "tin".
struct Interval {
  /// Whole days are moved out of the microseconds, which might not fit as nanoseconds.
  static Interval of(std::int32_t months, std::int32_t days, std::int64_t microseconds) {
    constexpr std::int64_t kDay = 86'400'000'000;
    if (__builtin_add_overflow(days, microseconds / kDay, &days))
      throw std::runtime_error("an interval is too long to be a key; cast it to text");
    return {months, days, microseconds % kDay * 1000};
  }

  std::int32_t months;
  std::int32_t days;
  std::int64_t nanoseconds;
};

class Field {
 public:
  std::string format;
  std::string name;
  std::string extension;
  std::vector<Field> children;
  std::unique_ptr<Field> dictionary;

  ArrowSchema* describe() {
    pointers_.clear();
    for (Field& child : children) pointers_.push_back(child.describe());
    metadata_.clear();
    if (!extension.empty()) {
      append_number(1);
      for (const std::string& text : {std::string("ARROW:extension:name"), extension}) {
        append_number(static_cast<std::int32_t>(text.size()));
        metadata_ += text;
      }
    }
    schema_ = {format.c_str(),
               name.c_str(),
               metadata_.empty() ? nullptr : metadata_.data(),
               ARROW_FLAG_NULLABLE,
               std::ssize(pointers_),
               pointers_.data(),
               dictionary ? dictionary->describe() : nullptr,
               [](ArrowSchema* schema) { schema->release = nullptr; },
               nullptr};
    return &schema_;
  }

 private:
  void append_number(std::int32_t number) {
    metadata_.append(reinterpret_cast<const char*>(&number), sizeof number);
  }

  std::string metadata_;
  std::vector<ArrowSchema*> pointers_;
  ArrowSchema schema_{};
};

class Column {
 public:
  std::int64_t length = 0;
  std::vector<const void*> buffers = {nullptr};  ///< The validity comes first.
  std::vector<Column> children;
  std::shared_ptr<ArrowArray> dictionary;

  /// Zeros that last as long as the column.
  template <typename T>
  T* allocate(std::size_t count) {
    const auto values = std::make_shared<T[]>(count + 1);
    kept_.push_back(values);
    return values.get();
  }

  /// The same, as its next buffer.
  template <typename T>
  T* add_buffer(std::size_t count) {
    T* const values = allocate<T>(count);
    buffers.push_back(values);
    return values;
  }

  ArrowArray* describe() {
    pointers_.clear();
    for (Column& child : children) pointers_.push_back(child.describe());
    array_ = {length,
              buffers.empty() || buffers.front() != nullptr ? -1 : 0,  // -1 is an unknown count.
              0,
              std::ssize(buffers),
              std::ssize(pointers_),
              buffers.data(),
              pointers_.data(),
              dictionary.get(),
              [](ArrowArray* array) { array->release = nullptr; },
              nullptr};
    return &array_;
  }

 private:
  std::vector<std::shared_ptr<const void>> kept_;
  std::vector<ArrowArray*> pointers_;
  ArrowArray array_{};
};

}  // namespace subsum::client
