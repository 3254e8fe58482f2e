#include <cstdlib>

#include "host.h"

DUCKDB_EXTENSION_ENTRYPOINT(duckdb_connection connection, duckdb_extension_info info,
                            duckdb_extension_access* access) {
  using namespace subsum::duckdb;
  // The version is such as "v2.0.1". Before 2.0, a C aggregate crashes under OVER () and ORDER BY.
  if (std::strtol(duckdb_library_version() + 1, nullptr, 10) < 2) {
    access->set_error(info, "subsum needs DuckDB 2.0 or later");
    return false;
  }
  if (register_aggregates(connection) && register_json_functions(connection) &&
      register_query(connection))
    return true;
  access->set_error(info, "subsum cannot register its functions");
  return false;
}
