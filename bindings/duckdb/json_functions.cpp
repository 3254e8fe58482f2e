// subsum_query_json and subsum_info_json.

#include <initializer_list>

#include "host.h"

namespace subsum::duckdb {
namespace {

Owned<subsum_bytes> answer_json(duckdb_data_chunk arguments, idx_t row) {
  const auto sketch = Texts(arguments, 0)[row];
  const auto sql = Texts(arguments, 1)[row];
  return sketch && sql ? call(subsum_result_json, client::query(*sketch, *sql).get()) : nullptr;
}

Owned<subsum_bytes> info_json(duckdb_data_chunk arguments, idx_t row) {
  const auto sketch = Texts(arguments, 0)[row];
  return sketch ? call(subsum_snapshot_info, client::open_snapshot(*sketch).get()) : nullptr;
}

template <auto kJsonOf>
void for_each_row(duckdb_function_info info, duckdb_data_chunk arguments, duckdb_vector results) {
  reporting(duckdb_scalar_function_set_error, info, [&] {
    for (idx_t row = 0; row < duckdb_data_chunk_get_size(arguments); ++row) {
      if (const auto json = kJsonOf(arguments, row)) {
        set_bytes(results, row, json);
      } else {
        set_null(results, row);
      }
    }
  });
}

bool register_function(duckdb_connection connection, const char* name,
                       duckdb_scalar_function_t body,
                       std::initializer_list<duckdb_type> parameters) {
  const Held function(duckdb_create_scalar_function(), duckdb_destroy_scalar_function);
  duckdb_scalar_function_set_name(function, name);
  for (const duckdb_type type : parameters)
    duckdb_scalar_function_add_parameter(function, Type(type));
  const Type json(DUCKDB_TYPE_VARCHAR);
  duckdb_logical_type_set_alias(json, "JSON");
  duckdb_scalar_function_set_return_type(function, json);
  duckdb_scalar_function_set_function(function, body);
  return duckdb_register_scalar_function(connection, function) == DuckDBSuccess;
}

}  // namespace

bool register_json_functions(duckdb_connection connection) {
  return register_function(connection, "subsum_query_json", for_each_row<answer_json>,
                           {DUCKDB_TYPE_BLOB, DUCKDB_TYPE_VARCHAR}) &&
         register_function(connection, "subsum_info_json", for_each_row<info_json>,
                           {DUCKDB_TYPE_BLOB});
}

}  // namespace subsum::duckdb
