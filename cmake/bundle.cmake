# Copies the libraries that MODULE loads into DESTINATION, so that it runs where none is installed.
# The C and C++ runtimes are left to the system. This is a script for install time.
file(GET_RUNTIME_DEPENDENCIES MODULES ${MODULE} RESOLVED_DEPENDENCIES_VAR libraries
     PRE_INCLUDE_REGEXES "^lib(bz2|cctz|fmt|hwy|isal|lz4|lzma|nettle|re2|simdjson|sqlite3|z|zstd)[.]"
     PRE_EXCLUDE_REGEXES .)
foreach(library ${libraries})
  get_filename_component(name ${library} NAME)
  file(REAL_PATH ${library} real)
  file(INSTALL ${real} DESTINATION ${DESTINATION} RENAME ${name} MESSAGE_NEVER)
endforeach()

# Their licences travel with them, as do those of the libraries that are compiled in.
foreach(package libfmt-dev libhwy-dev libisal-dev libre2-dev libsimdjson-dev libsqlite3-dev libzstd-dev
                libboost-dev libcli11-dev libfast-float-dev libxxhash-dev libbz2-dev libcctz-dev
                liblz4-dev liblzma-dev libarchive-dev nettle-dev zlib1g-dev)
  file(REAL_PATH /usr/share/doc/${package}/copyright notice)
  file(INSTALL ${notice} DESTINATION ${DESTINATION}/licenses RENAME ${package} OPTIONAL MESSAGE_NEVER)
endforeach()
