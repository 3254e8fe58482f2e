# Fills the jar's folder of native libraries. A jar cannot be listed, so the folder has an index.
cmake_minimum_required(VERSION 3.25)
include(${CMAKE_CURRENT_LIST_DIR}/../../cmake/bundle.cmake)
file(COPY ${MODULE} DESTINATION ${DESTINATION})
file(GLOB names RELATIVE ${DESTINATION} ${DESTINATION}/lib*)
list(JOIN names "\n" index)
file(WRITE ${DESTINATION}/index "${index}\n")
