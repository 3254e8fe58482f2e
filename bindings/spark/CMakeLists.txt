# The jar holds the classes, the JNI library and the libraries that it loads.
find_package(Java 17 REQUIRED COMPONENTS Development)
file(REAL_PATH ${Java_JAVAC_EXECUTABLE} javac)
cmake_path(SET jni_headers NORMALIZE ${javac}/../../include)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)
execute_process(COMMAND ${Python_EXECUTABLE} -c "import pyspark; print(pyspark.__path__[0])"
                OUTPUT_VARIABLE pyspark OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)

file(GLOB native_sources CONFIGURE_DEPENDS native/*.cpp)
add_library(subsum_spark MODULE ${native_sources})
target_include_directories(subsum_spark SYSTEM PRIVATE ${jni_headers} ${jni_headers}/linux)
target_link_libraries(subsum_spark PRIVATE subsum_c_static)
target_link_options(subsum_spark PRIVATE LINKER:--exclude-libs,ALL LINKER:--disable-new-dtags)
set_target_properties(subsum_spark PROPERTIES CXX_VISIBILITY_PRESET hidden BUILD_RPATH "$ORIGIN")

file(GLOB java_sources CONFIGURE_DEPENDS java/subsum/spark/*.java)
set(jar ${PROJECT_BINARY_DIR}/subsum-spark.jar)
set(content ${CMAKE_CURRENT_BINARY_DIR}/content)
add_custom_command(OUTPUT ${jar} VERBATIM
  DEPENDS subsum_spark ${java_sources} natives.cmake ${PROJECT_SOURCE_DIR}/cmake/bundle.cmake
  COMMAND ${CMAKE_COMMAND} -E rm -rf ${content} ${jar}
  COMMAND ${javac} -proc:none --release 17 -Xlint:all,-classfile,-path,-serial -Werror
          -cp ${pyspark}/jars/* -d ${content} ${java_sources}
  COMMAND ${CMAKE_COMMAND} -DMODULE=$<TARGET_FILE:subsum_spark>
          -DDESTINATION=${content}/subsum/spark/linux-${CMAKE_SYSTEM_PROCESSOR}
          -P ${CMAKE_CURRENT_SOURCE_DIR}/natives.cmake
  COMMAND ${Java_JAR_EXECUTABLE} --create --file ${jar} -C ${content} . -C ${PROJECT_SOURCE_DIR} LICENSE)
add_custom_target(subsum_spark_jar ALL DEPENDS ${jar})
