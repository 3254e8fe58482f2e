// DuckDB's C API, with handles that free themselves.
#pragma once

#include <duckdb_extension.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "client.h"

DUCKDB_EXTENSION_EXTERN

namespace subsum::duckdb {

using client::call;
using client::Owned;
using client::view_of;

template <typename Handle>
class Held {
 public:
  Held(Handle handle, void (*destroy)(Handle*)) : handle_(handle), destroy_(destroy) {}
  Held(const Held&) = delete;
  Held& operator=(const Held&) = delete;
  ~Held() { destroy_(&handle_); }

  operator Handle() const { return handle_; }  // NOLINT(google-explicit-constructor)

 private:
  Handle handle_;
  void (*destroy_)(Handle*);
};

struct Type : Held<duckdb_logical_type> {
  explicit Type(duckdb_logical_type type) : Held(type, duckdb_destroy_logical_type) {}
  explicit Type(duckdb_type id) : Type(duckdb_create_logical_type(id)) {}
  explicit Type(duckdb_vector vector) : Type(duckdb_vector_get_column_type(vector)) {}

  [[nodiscard]] duckdb_type id() const { return duckdb_get_type_id(*this); }
};

struct Value : Held<duckdb_value> {
  explicit Value(duckdb_value value) : Held(value, duckdb_destroy_value) {}
};

/// Copies text that DuckDB has allocated, and frees it.
inline std::string take_text(char* text) {
  const std::unique_ptr<char, void (*)(void*)> held(text, duckdb_free);
  return text != nullptr ? text : "";
}

/// DuckDB's masks are laid out as Arrow's are. Without one, no row is NULL.
inline bool is_valid(const void* mask, idx_t row) {
  return mask == nullptr || ((static_cast<const std::uint8_t*>(mask)[row / 8] >> row % 8) & 1) != 0;
}

inline std::string_view text_of(const duckdb_string_t& text) {
  const std::uint32_t size = text.value.inlined.length;
  return {size <= sizeof text.value.inlined.inlined ? text.value.inlined.inlined
                                                    : text.value.pointer.ptr,
          size};
}

/// A VARCHAR or BLOB argument. One that is not passed is NULL in every row.
class Texts {
 public:
  Texts(duckdb_data_chunk arguments, idx_t place) {
    if (place >= duckdb_data_chunk_get_column_count(arguments)) return;
    duckdb_vector vector = duckdb_data_chunk_get_vector(arguments, place);
    values_ = static_cast<const duckdb_string_t*>(duckdb_vector_get_data(vector));
    mask_ = duckdb_vector_get_validity(vector);
  }

  std::optional<std::string_view> operator[](idx_t row) const {
    if (values_ == nullptr || !is_valid(mask_, row)) return std::nullopt;
    return text_of(values_[row]);
  }

 private:
  const duckdb_string_t* values_ = nullptr;
  const void* mask_ = nullptr;
};

inline void set_null(duckdb_vector vector, idx_t row) {
  duckdb_vector_ensure_validity_writable(vector);
  duckdb_validity_set_row_invalid(duckdb_vector_get_validity(vector), row);
}

inline void set_bytes(duckdb_vector vector, idx_t row, const Owned<subsum_bytes>& bytes) {
  const subsum_view content = subsum_bytes_view(bytes.get());
  duckdb_vector_assign_string_element_len(vector, row, content.data, content.size);
}

/// No exception may leave a callback, so `set_error` gets it as an SQL error.
template <typename Info, typename Work>
void reporting(void (*set_error)(Info, const char*), Info info, Work work) noexcept {
  try {
    work();
  } catch (...) {
    set_error(info, client::current_message().c_str());
  }
}

/// These return false if DuckDB refuses a function.
bool register_aggregates(duckdb_connection connection);
bool register_json_functions(duckdb_connection connection);
bool register_query(duckdb_connection connection);

}  // namespace subsum::duckdb
