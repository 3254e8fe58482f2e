# The tests run small versions of the same measurements.
file(GLOB study_sources CONFIGURE_DEPENDS study/*.cpp)
add_library(subsum_study STATIC ${study_sources})
target_include_directories(subsum_study PUBLIC .)
target_link_libraries(subsum_study PUBLIC subsum subsum_internals)

if(SUBSUM_BENCHMARKS)
  add_executable(measure_accuracy accuracy.cpp)
  target_link_libraries(measure_accuracy PRIVATE subsum_study)
endif()
