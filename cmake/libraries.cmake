# The three libraries, and subsum::subsum, which stands for all of them.

# For the libraries, and for the tests and experiments that reach past the public headers.
add_library(subsum_internals INTERFACE)
target_include_directories(subsum_internals INTERFACE src)
target_compile_definitions(subsum_internals INTERFACE HWY_WANT_AVX3_DL XXH_INLINE_ALL)
target_link_libraries(subsum_internals INTERFACE fmt::fmt hwy::hwy)
if(SUBSUM_ASSERTIONS OR SUBSUM_SANITIZE)
  target_compile_options(subsum_internals INTERFACE -UNDEBUG)
endif()
if(SUBSUM_SANITIZE)
  # With -Og, GCC cannot inline what xxHash tells it to.
  target_compile_definitions(subsum_internals INTERFACE XXH_NO_INLINE_HINTS=1)
endif()

function(add_subsum_library name)
  list(TRANSFORM ARGN REPLACE "(.+)" "src/\\1/*.cpp" OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
  list(FILTER sources EXCLUDE REGEX "/arrow/module/[^/]*$")  # It is loaded only when it is needed.
  add_library(subsum_${name} STATIC ${sources})
  add_library(subsum::${name} ALIAS subsum_${name})
  set_target_properties(subsum_${name} PROPERTIES EXPORT_NAME ${name} UNITY_BUILD_MODE GROUP)
  target_compile_features(subsum_${name} PUBLIC cxx_std_20)
  target_include_directories(subsum_${name} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(subsum_${name} PRIVATE $<BUILD_INTERFACE:subsum_internals> fmt::fmt)
  # Each folder is compiled as one file.
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

add_subsum_library(core base sketch estimate store classic snapshot)
target_link_libraries(subsum_core PRIVATE
  ${SUBSUM_CCTZ} hwy::hwy Threads::Threads zstd::libzstd_shared)

add_subsum_library(sql sql shaping diff)
target_link_libraries(subsum_sql PUBLIC subsum_core PRIVATE SQLite::SQLite3 ${SUBSUM_RE2})

add_subsum_library(ingest ingest)
target_link_libraries(subsum_ingest PUBLIC subsum_core PRIVATE
  ${CMAKE_DL_LIBS} ${SUBSUM_ISAL} ${SUBSUM_ARCHIVE}
  hwy::hwy simdjson::simdjson Threads::Threads zstd::libzstd_shared)
# Where a program that links the installed library finds the reader of Parquet files.
target_link_options(subsum_ingest INTERFACE
  "$<INSTALL_INTERFACE:LINKER:-rpath,$<INSTALL_PREFIX>/lib/subsum>")

add_library(subsum INTERFACE)
add_library(subsum::subsum ALIAS subsum)
target_link_libraries(subsum INTERFACE subsum_sql subsum_ingest)

# Highway includes these files once for each instruction set.
set_source_files_properties(
  src/sketch/keys/coded_rows.cpp src/sketch/keys/probe.cpp src/sketch/keys/row_keys.cpp src/sketch/stream/pending_values.cpp
  src/sketch/state/decay_weights.cpp
  src/base/integer_range.cpp src/ingest/bytes/scan.cpp src/ingest/rows/short_numbers.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
