# The C files call PostgreSQL, and the C++ files in core/ never do. See core/core.h.
find_program(PG_CONFIG pg_config HINTS /usr/lib/postgresql/15/bin REQUIRED)
foreach(directory includedir-server pkglibdir sharedir)
  execute_process(COMMAND ${PG_CONFIG} --${directory} OUTPUT_VARIABLE pg_${directory}
                  OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endforeach()

file(GLOB_RECURSE extension_sources CONFIGURE_DEPENDS *.c *.cpp)
add_library(subsum_postgres MODULE ${extension_sources})
target_include_directories(subsum_postgres SYSTEM PRIVATE ${pg_includedir-server})
target_compile_options(subsum_postgres PRIVATE
  "$<$<COMPILE_LANGUAGE:C>:-fno-strict-aliasing;-fwrapv;-Wno-conversion;-Wno-unused-parameter>")
target_link_libraries(subsum_postgres PRIVATE subsum::ingest fmt::fmt simdjson::simdjson)
target_compile_definitions(subsum_postgres PRIVATE XXH_INLINE_ALL)
target_link_options(subsum_postgres PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(subsum_postgres PROPERTIES OUTPUT_NAME subsum PREFIX "")

set(extension COMPONENT postgres EXCLUDE_FROM_ALL)
install(TARGETS subsum_postgres DESTINATION ${pg_pkglibdir} ${extension})
install(FILES subsum.control subsum--1.0.sql DESTINATION ${pg_sharedir}/extension ${extension})
