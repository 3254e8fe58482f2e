find_package(CLI11 2 CONFIG REQUIRED)

add_library(subsum_arguments OBJECT arguments.cpp)
target_link_libraries(subsum_arguments PUBLIC subsum fmt::fmt PRIVATE CLI11::CLI11)
target_compile_definitions(subsum_arguments PUBLIC SUBSUM_VERSION="${PROJECT_VERSION}")

include(explore/embed.cmake)
# Beast is slow to compile, and nothing that it does here needs to be fast.
set_source_files_properties(explore/http_server.cpp PROPERTIES COMPILE_OPTIONS -Og)
if(SUBSUM_SANITIZE STREQUAL thread)
  # TSan cannot follow Asio's fences. They order nothing here, since a connection has one thread.
  set_property(SOURCE explore/http_server.cpp APPEND PROPERTY COMPILE_OPTIONS -Wno-tsan)
endif()

# Inlined, its operator new would look mismatched with delete.
set_source_files_properties(allocator.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

file(GLOB command_sources CONFIGURE_DEPENDS *.cpp explore/*.cpp)
list(FILTER command_sources EXCLUDE REGEX "/arguments.cpp$")
add_executable(subsum_command ${command_sources} ${page_source})
set_target_properties(subsum_command PROPERTIES OUTPUT_NAME subsum INSTALL_RPATH "$ORIGIN/../lib")
target_link_libraries(subsum_command PRIVATE subsum_arguments)
install(TARGETS subsum_command)

# The manual page and the completions are written from the options, so they cannot fall behind.
add_executable(write_manuals manuals/main.cpp manuals/completion.cpp manuals/man_page.cpp)
target_link_libraries(write_manuals PRIVATE subsum_arguments)
set(share ${PROJECT_BINARY_DIR}/share)
add_custom_command(OUTPUT ${share}/man/man1/subsum.1 COMMAND write_manuals ${share}
                   DEPENDS write_manuals)
add_custom_target(subsum_manuals ALL DEPENDS ${share}/man/man1/subsum.1)
install(DIRECTORY ${share}/ TYPE DATA)
