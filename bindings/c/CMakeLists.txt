# The C API: a static library that the databases' extensions embed, and the shared one.
file(GLOB c_sources CONFIGURE_DEPENDS *.cpp)
add_library(subsum_c_static STATIC ${c_sources})
target_include_directories(subsum_c_static INTERFACE ${PROJECT_SOURCE_DIR}/include client)
target_link_libraries(subsum_c_static PRIVATE subsum fmt::fmt simdjson::simdjson)
target_link_options(subsum_c_static INTERFACE LINKER:--as-needed)

add_library(subsum_c SHARED $<TARGET_OBJECTS:subsum_c_static>)
target_include_directories(subsum_c INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(subsum_c PRIVATE subsum fmt::fmt simdjson::simdjson)
target_link_options(subsum_c PRIVATE LINKER:--as-needed
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(subsum_c PROPERTIES OUTPUT_NAME subsum EXPORT_NAME c VERSION ${PROJECT_VERSION}
                      SOVERSION 1 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_library(subsum::c ALIAS subsum_c)

file(RELATIVE_PATH include_from_lib ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(subsum.pc.in subsum.pc @ONLY)
install(TARGETS subsum_c EXPORT subsum)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/subsum.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
