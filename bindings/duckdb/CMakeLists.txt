# The extension links nothing of DuckDB's, which hands it a table of functions when it is loaded.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)
find_path(DUCKDB_HEADERS duckdb_extension.h HINTS ${PROJECT_SOURCE_DIR}/build/duckdb-headers REQUIRED)

file(GLOB extension_sources CONFIGURE_DEPENDS *.cpp)
add_library(subsum_duckdb_module MODULE ${extension_sources})
target_include_directories(subsum_duckdb_module SYSTEM PRIVATE ${DUCKDB_HEADERS})
target_compile_definitions(subsum_duckdb_module PRIVATE DUCKDB_EXTENSION_NAME=subsum)
target_link_libraries(subsum_duckdb_module PRIVATE subsum_c_static)
target_link_options(subsum_duckdb_module PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(subsum_duckdb_module PROPERTIES CXX_VISIBILITY_PRESET hidden)

set(extension ${PROJECT_BINARY_DIR}/subsum.duckdb_extension)
add_custom_command(OUTPUT ${extension} DEPENDS subsum_duckdb_module footer.py
  COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/footer.py
          $<TARGET_FILE:subsum_duckdb_module> ${extension} ${PROJECT_VERSION} ${CMAKE_SYSTEM_PROCESSOR})
add_custom_target(subsum_duckdb ALL DEPENDS ${extension})
