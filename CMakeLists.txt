cmake_minimum_required(VERSION 3.25)
project(subsum VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Small mergeable sketches that answer filtered sums, with intervals")

option(SUBSUM_COMMAND "Build the subsum command" ${PROJECT_IS_TOP_LEVEL})
option(SUBSUM_ARROW "Build the reader of Parquet and Arrow files; needs pyarrow" OFF)
option(SUBSUM_PYTHON "Build the Python package; needs the command, Arrow and nanobind" OFF)
option(SUBSUM_POSTGRES "Build the PostgreSQL extension; needs pg_config" OFF)
option(SUBSUM_FUZZERS "Build the libFuzzer targets; needs Clang" OFF)
option(SUBSUM_TESTS "Build the tests" OFF)
option(SUBSUM_BENCHMARKS "Build the benchmarks and experiments" OFF)
set(SUBSUM_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize")

if(NOT CMAKE_BUILD_TYPE AND PROJECT_IS_TOP_LEVEL)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
# Compiling many files as one parses the standard headers once, which is most of the work.
option(CMAKE_UNITY_BUILD "Compile files in batches" ${PROJECT_IS_TOP_LEVEL})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 14)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Without fused multiply-adds, a seed gives the same sketch on every processor.
add_compile_options(-Wall -Wextra -Wshadow -Wconversion -ffp-contract=off
                    -fno-semantic-interposition)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 warns falsely about std::string, in concatenations and inside variants.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
endif()
if(SUBSUM_SANITIZE)
  add_compile_options(-fsanitize=${SUBSUM_SANITIZE} -fno-sanitize-recover=all
                      -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${SUBSUM_SANITIZE})
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.cpp)
add_library(subsum STATIC ${library_sources})
add_library(subsum::subsum ALIAS subsum)
target_compile_features(subsum PUBLIC cxx_std_20)
target_include_directories(subsum PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(subsum PRIVATE ${SUBSUM_LINKED})

# Highway includes these files once for each instruction set.
set_source_files_properties(
  src/sketch/keys/key_blocks.cpp src/sketch/stream/pending_values.cpp src/sketch/keys/probe.cpp
  src/ingest/bytes/scan.cpp src/ingest/rows/short_numbers.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# For code in this project that reaches past the public headers.
add_library(subsum_internals INTERFACE)
target_include_directories(subsum_internals INTERFACE src)
target_compile_definitions(subsum_internals INTERFACE
  HWY_WANT_AVX3_DL XXH_INLINE_ALL SUBSUM_VERSION="${PROJECT_VERSION}")
target_link_libraries(subsum_internals INTERFACE ${SUBSUM_LINKED})
target_link_libraries(subsum PRIVATE $<BUILD_INTERFACE:subsum_internals>)

include(cmake/install.cmake)

if(SUBSUM_ARROW)
  add_subdirectory(arrow)
endif()
if(SUBSUM_FUZZERS)
  add_subdirectory(tests/fuzz)
endif()
if(SUBSUM_COMMAND)
  add_subdirectory(cli)
endif()
if(SUBSUM_PYTHON)
  add_subdirectory(python)
endif()
if(SUBSUM_POSTGRES)
  add_subdirectory(postgres)
endif()
if(SUBSUM_TESTS OR SUBSUM_BENCHMARKS)
  add_subdirectory(experiments)
endif()
if(SUBSUM_TESTS)
  add_subdirectory(tests)
endif()
if(SUBSUM_BENCHMARKS)
  add_subdirectory(bench)
endif()
