# Debian has no Arrow, so the module links the C++ libraries that the pyarrow wheel ships.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND ${Python_EXECUTABLE} -c "import pyarrow; print(pyarrow.__path__[0], end='')"
  OUTPUT_VARIABLE pyarrow_dir COMMAND_ERROR_IS_FATAL ANY)
file(GLOB arrow_libraries ${pyarrow_dir}/libarrow.so.* ${pyarrow_dir}/libparquet.so.*)
list(GET arrow_libraries 0 first_library)
cmake_path(GET first_library FILENAME name)
set(native_arrow ${name} PARENT_SCOPE)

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
file(GLOB arrow_notices ${pyarrow_dir}-*.dist-info/licenses/*.txt)
install(FILES ${arrow_notices} DESTINATION ${CMAKE_INSTALL_DOCDIR}/arrow)

if(SUBSUM_PYTHON)
  add_library(subsum_through_python OBJECT through_python.cpp)
  target_include_directories(subsum_through_python PRIVATE ../include ../src)
  target_link_libraries(subsum_through_python PRIVATE nanobind-static)
endif()
