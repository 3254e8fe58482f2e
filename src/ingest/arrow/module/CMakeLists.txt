# Debian has no Arrow, so the module links the C++ libraries that the pyarrow wheel ships.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND ${Python_EXECUTABLE} -c "import pyarrow; print(pyarrow.__path__[0], end='')"
  OUTPUT_VARIABLE pyarrow_dir COMMAND_ERROR_IS_FATAL ANY)
file(GLOB arrow_libraries ${pyarrow_dir}/libarrow.so.* ${pyarrow_dir}/libparquet.so.*)
file(GLOB arrow_notices ${pyarrow_dir}-*.dist-info/licenses/*.txt)

add_library(subsum_arrow MODULE flat_column.cpp plugin.cpp)
target_include_directories(subsum_arrow SYSTEM PRIVATE ${pyarrow_dir}/include)
target_include_directories(subsum_arrow PRIVATE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(subsum_arrow PRIVATE ${arrow_libraries})
set_target_properties(subsum_arrow PROPERTIES
  PREFIX "" OUTPUT_NAME arrow CXX_VISIBILITY_PRESET hidden
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/subsum
  INSTALL_RPATH "$ORIGIN" ARROW_LIBRARIES "${arrow_libraries}" ARROW_NOTICES "${arrow_notices}")

# Installs the module with Arrow's libraries, and their licences. Further arguments go to `install`.
function(install_arrow_module folder licences)
  install(TARGETS subsum_arrow DESTINATION ${folder} ${ARGN})
  install(FILES $<TARGET_PROPERTY:subsum_arrow,ARROW_LIBRARIES> DESTINATION ${folder} ${ARGN})
  install(FILES $<TARGET_PROPERTY:subsum_arrow,ARROW_NOTICES> DESTINATION ${licences} ${ARGN})
endfunction()

install_arrow_module(lib/subsum ${CMAKE_INSTALL_DOCDIR}/arrow)
