# The package holds the module, the command, the Arrow reader and the libraries that they load, so
# it runs where none of those is installed. Arrow's own libraries come from pyarrow, beside it.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE
                COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
nanobind_add_module(_core NB_SUPPRESS_WARNINGS ${binding_sources})
target_link_libraries(_core PRIVATE subsum)
target_compile_definitions(_core PRIVATE SUBSUM_VERSION="${PROJECT_VERSION}")
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
target_compile_options(nanobind-static PRIVATE -w)
set_target_properties(nanobind-static PROPERTIES EXPORT_COMPILE_COMMANDS OFF UNITY_BUILD OFF)
set_target_properties(_core PROPERTIES INSTALL_RPATH "$ORIGIN/lib")

# Unlike a RUNPATH, an RPATH also finds what a packaged library needs, as minizip needs zlib.
foreach(target _core subsum_command)
  target_link_options(${target} PRIVATE LINKER:--disable-new-dtags)
endforeach()

set(packaged COMPONENT python EXCLUDE_FROM_ALL)
install(DIRECTORY subsum DESTINATION . ${packaged} PATTERN __pycache__ EXCLUDE)
install(TARGETS _core DESTINATION subsum ${packaged})
install(TARGETS subsum_command DESTINATION subsum/bin ${packaged})
install(TARGETS subsum_arrow DESTINATION subsum/lib/subsum ${packaged})
if(SKBUILD)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/share DESTINATION ${SKBUILD_DATA_DIR} ${packaged})
endif()
install(CODE "
  file(GET_RUNTIME_DEPENDENCIES MODULES $<TARGET_FILE:_core> RESOLVED_DEPENDENCIES_VAR libraries
       PRE_INCLUDE_REGEXES \"^lib(bz2|cctz|fmt|hwy|isal|lz4|lzma|minizip|re2|simdjson|sqlite3|z|zstd)[.]\"
       PRE_EXCLUDE_REGEXES .)
  foreach(library \${libraries})
    get_filename_component(name \${library} NAME)
    file(REAL_PATH \${library} real)
    file(INSTALL \${real} DESTINATION \${CMAKE_INSTALL_PREFIX}/subsum/lib RENAME \${name})
  endforeach()" ${packaged})

# The licences of those libraries travel with them.
foreach(package libfmt-dev libhwy-dev libisal-dev libre2-dev libsimdjson-dev libsqlite3-dev libzstd-dev
                libboost-dev libcli11-dev libfast-float-dev libxxhash-dev libbz2-dev libcctz-dev
                liblz4-dev liblzma-dev libminizip-dev zlib1g-dev)
  file(REAL_PATH /usr/share/doc/${package}/copyright notice)
  install(FILES ${notice} DESTINATION subsum/lib/licenses RENAME ${package} ${packaged} OPTIONAL)
endforeach()
