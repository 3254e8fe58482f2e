find_program(PG_CONFIG pg_config HINTS /usr/lib/postgresql/15/bin REQUIRED)
foreach(directory includedir-server pkglibdir sharedir)
  execute_process(COMMAND ${PG_CONFIG} --${directory} OUTPUT_VARIABLE pg_${directory}
                  OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endforeach()

file(GLOB extension_sources CONFIGURE_DEPENDS *.c)
add_library(subsum_postgres MODULE ${extension_sources})
target_include_directories(subsum_postgres SYSTEM PRIVATE ${pg_includedir-server})
target_compile_options(subsum_postgres PRIVATE
  -fno-strict-aliasing -fwrapv -Wno-conversion -Wno-unused-parameter)
target_link_libraries(subsum_postgres PRIVATE subsum_c_static)
target_link_options(subsum_postgres PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(subsum_postgres PROPERTIES OUTPUT_NAME subsum PREFIX "")

set(extension COMPONENT postgres EXCLUDE_FROM_ALL)
install(TARGETS subsum_postgres DESTINATION ${pg_pkglibdir} ${extension})
file(GLOB scripts CONFIGURE_DEPENDS *.sql)
install(FILES subsum.control ${scripts} DESTINATION ${pg_sharedir}/extension ${extension})
