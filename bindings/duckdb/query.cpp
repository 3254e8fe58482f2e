// The table function subsum_query. Its columns depend on the answer, so binding runs the query.

#include <strings.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <vector>

#include "host.h"

namespace subsum::duckdb {
namespace {

struct Answer {
  Answer() = default;
  Answer(const Answer&) = delete;
  Answer& operator=(const Answer&) = delete;
  ~Answer() {
    if (schema.release != nullptr) schema.release(&schema);
    if (rows.release != nullptr) rows.release(&rows);
  }

  ArrowSchema schema{};
  ArrowArray rows{};
};

duckdb_type type_of(const ArrowSchema& column) {
  static const std::map<std::string_view, duckdb_type> types{
      {"b", DUCKDB_TYPE_BOOLEAN},      {"l", DUCKDB_TYPE_BIGINT},
      {"g", DUCKDB_TYPE_DOUBLE},       {"tdD", DUCKDB_TYPE_DATE},
      {"tsu:", DUCKDB_TYPE_TIMESTAMP}, {"tsu:UTC", DUCKDB_TYPE_TIMESTAMP_TZ},
      {"U", DUCKDB_TYPE_VARCHAR},      {"Z", DUCKDB_TYPE_BLOB}};
  return types.at(column.format);
}

[[noreturn]] void throw_io_error(duckdb_error_data error) {
  const Held held(error, duckdb_destroy_error_data);
  throw std::runtime_error(duckdb_error_data_message(held));
}

// Through DuckDB's file system, which knows its remote files and what it may not open.
std::string read_file(duckdb_bind_info info, const std::string& path) {
  duckdb_client_context given = nullptr;
  duckdb_table_function_get_client_context(info, &given);
  const Held context(given, duckdb_destroy_client_context);
  const Held files(duckdb_client_context_get_file_system(context), duckdb_destroy_file_system);
  const Held options(duckdb_create_file_open_options(), duckdb_destroy_file_open_options);
  duckdb_file_open_options_set_flag(options, DUCKDB_FILE_FLAG_READ, true);
  duckdb_file_handle opened = nullptr;
  if (duckdb_file_system_open(files, path.c_str(), options, &opened) != DuckDBSuccess)
    throw_io_error(duckdb_file_system_error_data(files));
  const Held file(opened, duckdb_destroy_file_handle);

  std::string bytes;
  std::string piece(1 << 16, '\0');
  while (const std::int64_t size = duckdb_file_handle_read(file, piece.data(), std::ssize(piece))) {
    if (size < 0) throw_io_error(duckdb_file_handle_error_data(file));
    bytes.append(piece, 0, static_cast<std::size_t>(size));
  }
  return bytes;
}

std::string sketch_argument(duckdb_bind_info info) {
  const Value given(duckdb_bind_get_parameter(info, 0));
  if (duckdb_is_null_value(given))
    throw std::runtime_error(
        "the sketch is NULL, so the answer has no columns; was it built from no rows?");
  const duckdb_type type = duckdb_get_type_id(duckdb_get_value_type(given));
  if (type == DUCKDB_TYPE_VARCHAR) return read_file(info, take_text(duckdb_get_varchar(given)));
  if (type != DUCKDB_TYPE_BLOB) throw std::runtime_error("the sketch must be a path or a BLOB");
  const duckdb_blob blob = duckdb_get_blob(given);
  const std::unique_ptr<void, void (*)(void*)> held(blob.data, duckdb_free);
  return {static_cast<const char*>(blob.data), blob.size};
}

// DuckDB's names must differ in more than letter case.
std::string unused_name(const std::string& wanted, const std::vector<std::string>& taken) {
  std::string name = wanted;
  const auto is_same = [&](const std::string& other) {
    return strcasecmp(other.c_str(), name.c_str()) == 0;
  };
  for (int number = 2; std::ranges::any_of(taken, is_same); ++number)
    name = wanted + "_" + std::to_string(number);
  return name;
}

void bind(duckdb_bind_info info) {
  reporting(duckdb_bind_set_error, info, [&] {
    const Value sql(duckdb_bind_get_parameter(info, 1));
    if (duckdb_is_null_value(sql)) throw std::runtime_error("the SQL cannot be NULL");
    const auto result = client::query(sketch_argument(info), take_text(duckdb_get_varchar(sql)));
    auto answer = std::make_unique<Answer>();
    call(subsum_result_arrow, result.get(), &answer->schema, &answer->rows);
    std::vector<std::string> names;
    for (std::int64_t place = 0; place < answer->schema.n_children; ++place) {
      const ArrowSchema& column = *answer->schema.children[place];
      names.push_back(unused_name(column.name, names));
      duckdb_bind_add_result_column(info, names.back().c_str(), Type(type_of(column)));
    }
    duckdb_bind_set_cardinality(info, static_cast<idx_t>(answer->rows.length), true);
    duckdb_bind_set_bind_data(info, answer.release(),
                              [](void* held) { delete static_cast<Answer*>(held); });
  });
}

// A scan's state is the number of rows that it has given.
void start_scan(duckdb_init_info info) {
  reporting(duckdb_init_set_error, info, [&] {
    duckdb_init_set_init_data(info, new idx_t(0),
                              [](void* held) { delete static_cast<idx_t*>(held); });
  });
}

void copy_column(const ArrowArray& from, duckdb_type type, idx_t first, idx_t count,
                 duckdb_vector to) {
  const auto* const values = static_cast<const char*>(from.buffers[1]);
  auto* const data = static_cast<char*>(duckdb_vector_get_data(to));
  const idx_t width = type == DUCKDB_TYPE_DATE ? 4 : 8;
  for (idx_t row = 0; row < count; ++row) {
    if (!is_valid(from.buffers[0], first + row)) {
      set_null(to, row);
    } else if (type == DUCKDB_TYPE_BOOLEAN) {
      data[row] = is_valid(values, first + row) ? 1 : 0;  // Booleans are bits, as validity is.
    } else if (type == DUCKDB_TYPE_VARCHAR || type == DUCKDB_TYPE_BLOB) {
      const auto* const offsets = static_cast<const idx_t*>(from.buffers[1]) + first + row;
      duckdb_vector_assign_string_element_len(
          to, row, static_cast<const char*>(from.buffers[2]) + offsets[0], offsets[1] - offsets[0]);
    } else {
      std::memcpy(data + row * width, values + (first + row) * width, width);
    }
  }
}

void scan(duckdb_function_info info, duckdb_data_chunk chunk) {
  reporting(duckdb_function_set_error, info, [&] {
    const auto& answer = *static_cast<const Answer*>(duckdb_function_get_bind_data(info));
    idx_t& given = *static_cast<idx_t*>(duckdb_function_get_init_data(info));
    const idx_t count =
        std::min(duckdb_vector_size(), static_cast<idx_t>(answer.rows.length) - given);
    for (idx_t place = 0; place < static_cast<idx_t>(answer.rows.n_children); ++place) {
      copy_column(*answer.rows.children[place], type_of(*answer.schema.children[place]), given,
                  count, duckdb_data_chunk_get_vector(chunk, place));
    }
    duckdb_data_chunk_set_size(chunk, count);
    given += count;
  });
}

}  // namespace

bool register_query(duckdb_connection connection) {
  const Held function(duckdb_create_table_function(), duckdb_destroy_table_function);
  duckdb_table_function_set_name(function, "subsum_query");
  duckdb_table_function_add_parameter(function, Type(DUCKDB_TYPE_ANY));
  duckdb_table_function_add_parameter(function, Type(DUCKDB_TYPE_VARCHAR));
  duckdb_table_function_set_bind(function, bind);
  duckdb_table_function_set_init(function, start_scan);
  duckdb_table_function_set_function(function, scan);
  return duckdb_register_table_function(connection, function) == DuckDBSuccess;
}

}  // namespace subsum::duckdb
