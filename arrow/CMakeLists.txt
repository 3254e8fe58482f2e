# Debian has no Arrow, so the module links the C++ libraries that the pyarrow wheel ships.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND ${Python_EXECUTABLE} -c "import pyarrow; print(pyarrow.__path__[0], end='')"
  OUTPUT_VARIABLE pyarrow_dir COMMAND_ERROR_IS_FATAL ANY)
file(GLOB arrow_libraries ${pyarrow_dir}/libarrow.so.* ${pyarrow_dir}/libparquet.so.*)

add_library(subsum_arrow MODULE flat_column.cpp plugin.cpp)
target_include_directories(subsum_arrow SYSTEM PRIVATE ${pyarrow_dir}/include)
target_include_directories(subsum_arrow PRIVATE ../include ../src)
target_link_libraries(subsum_arrow PRIVATE ${arrow_libraries})
set_target_properties(subsum_arrow PROPERTIES
  PREFIX "" OUTPUT_NAME arrow CXX_VISIBILITY_PRESET hidden
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/subsum
  INSTALL_RPATH "$ORIGIN;$ORIGIN/../../../pyarrow")  # Under a prefix, and in a Python package.

install(TARGETS subsum_arrow DESTINATION lib/subsum)
install(FILES ${arrow_libraries} DESTINATION lib/subsum)
