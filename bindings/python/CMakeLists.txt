# The package holds the module, the command, the Arrow reader and the libraries that they load, so
# it runs where none of those is installed. Arrow's are among them, so any pyarrow will do.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE
                COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
nanobind_add_module(_core NB_SUPPRESS_WARNINGS ${binding_sources})
target_link_libraries(_core PRIVATE subsum fmt::fmt)
target_compile_definitions(_core PRIVATE SUBSUM_VERSION="${PROJECT_VERSION}")
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
target_compile_options(nanobind-static PRIVATE -w)
set_target_properties(nanobind-static PROPERTIES EXPORT_COMPILE_COMMANDS OFF UNITY_BUILD OFF)
set_target_properties(_core PROPERTIES INSTALL_RPATH "$ORIGIN/lib")

# Unlike a RUNPATH, an RPATH also finds what a packaged library needs.
foreach(target _core subsum_command)
  target_link_options(${target} PRIVATE LINKER:--disable-new-dtags)
endforeach()

set(packaged COMPONENT python EXCLUDE_FROM_ALL)
install(DIRECTORY subsum DESTINATION . ${packaged} PATTERN __pycache__ EXCLUDE)
install(TARGETS _core DESTINATION subsum ${packaged})
install(TARGETS subsum_command DESTINATION subsum/bin ${packaged})
install_arrow_module(subsum/lib/subsum subsum/lib/licenses/arrow ${packaged})
if(SKBUILD)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/share DESTINATION ${SKBUILD_DATA_DIR} ${packaged})
endif()
install(CODE "
  set(MODULE $<TARGET_FILE:_core>)
  set(DESTINATION \${CMAKE_INSTALL_PREFIX}/subsum/lib)
  include(${PROJECT_SOURCE_DIR}/cmake/bundle.cmake)" ${packaged})
