find_package(benchmark CONFIG REQUIRED)

# `make bench` unpacks Apache DataSketches' headers here.
set(peer ${PROJECT_SOURCE_DIR}/build/datasketches)
add_executable(bench_update EXCLUDE_FROM_ALL update.cpp)
target_include_directories(bench_update SYSTEM PRIVATE
  ${peer}/common/include ${peer}/fi/include ${peer}/sampling/include)
target_link_libraries(bench_update PRIVATE subsum subsum_internals benchmark::benchmark)

add_library(bench_avx2_only MODULE EXCLUDE_FROM_ALL avx2_only.cpp)
set_target_properties(bench_avx2_only PROPERTIES
  PREFIX "" OUTPUT_NAME avx2_only LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
target_link_libraries(bench_avx2_only PRIVATE hwy::hwy)
