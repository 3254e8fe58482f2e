cmake_minimum_required(VERSION 3.25)
project(example CXX)

find_package(subsum REQUIRED)
add_executable(example example.cpp)
target_link_libraries(example PRIVATE subsum::subsum)

# Each of these links only the part that it uses.
add_executable(merge_files merge_files.cpp)
target_link_libraries(merge_files PRIVATE subsum::core)
add_executable(read_file read_file.cpp)
target_link_libraries(read_file PRIVATE subsum::ingest)
