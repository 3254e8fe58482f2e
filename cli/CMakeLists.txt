find_package(CLI11 2 CONFIG REQUIRED)

file(GLOB command_sources CONFIGURE_DEPENDS *.cpp)
add_executable(subsum_command ${command_sources})
set_target_properties(subsum_command PROPERTIES OUTPUT_NAME subsum INSTALL_RPATH "$ORIGIN/../lib")
target_link_libraries(subsum_command PRIVATE subsum subsum_internals CLI11::CLI11)
install(TARGETS subsum_command)
