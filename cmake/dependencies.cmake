# What the static libraries link. The installed package includes this file too.
find_package(Threads REQUIRED)
find_package(SQLite3 3.39 REQUIRED)
find_package(fmt 9 CONFIG REQUIRED)
find_package(hwy 1 CONFIG REQUIRED)
find_package(zstd CONFIG REQUIRED)
find_package(simdjson 3 CONFIG REQUIRED)
find_library(SUBSUM_CCTZ cctz REQUIRED)
find_library(SUBSUM_ISAL isal REQUIRED)
find_library(SUBSUM_RE2 re2 REQUIRED)

# The shared libarchive would bring 35 MB of libraries for XML into the wheel and the jar.
set(SUBSUM_ARCHIVE)
foreach(name libarchive.a bz2 lz4 lzma nettle z)
  find_library(SUBSUM_LIBRARY_${name} ${name} REQUIRED)
  list(APPEND SUBSUM_ARCHIVE ${SUBSUM_LIBRARY_${name}})
endforeach()
