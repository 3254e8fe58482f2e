find_package(GTest CONFIG REQUIRED)
find_package(rapidcheck CONFIG REQUIRED)

file(GLOB test_sources CONFIGURE_DEPENDS cpp/*.cpp)
add_executable(subsum_tests ${test_sources})
target_link_libraries(subsum_tests PRIVATE subsum_study GTest::gmock_main rapidcheck
                      simdjson::simdjson)
target_compile_definitions(subsum_tests PRIVATE SUBSUM_STORED="${CMAKE_CURRENT_SOURCE_DIR}/stored")
target_compile_options(subsum_tests PRIVATE -Og)
