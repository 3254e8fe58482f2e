# What the static library links. The installed package includes this file too.
find_package(Threads REQUIRED)
find_package(SQLite3 3.37 REQUIRED)
find_package(fmt 9 CONFIG REQUIRED)
find_package(hwy 1 CONFIG REQUIRED)
find_package(zstd CONFIG REQUIRED)
find_package(simdjson 3 CONFIG REQUIRED)
find_library(SUBSUM_ISAL isal REQUIRED)
set(SUBSUM_LINKED ${CMAKE_DL_LIBS} ${SUBSUM_ISAL} simdjson::simdjson
                  Threads::Threads SQLite::SQLite3 fmt::fmt hwy::hwy zstd::libzstd_shared)
