add_executable(subsum_c_tests api_test.c)
target_link_libraries(subsum_c_tests PRIVATE subsum_c Threads::Threads m)
target_compile_options(subsum_c_tests PRIVATE -Wpedantic -Werror)
set_target_properties(subsum_c_tests PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
