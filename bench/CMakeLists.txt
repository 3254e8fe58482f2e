find_package(benchmark CONFIG REQUIRED)

add_executable(bench_update update.cpp)
target_link_libraries(bench_update PRIVATE subsum subsum_internals benchmark::benchmark)
