# The tests run small versions of the same measurements.
file(GLOB study_sources CONFIGURE_DEPENDS study/*.cpp)
add_library(subsum_study STATIC ${study_sources})
target_include_directories(subsum_study PUBLIC .)
target_link_libraries(subsum_study PUBLIC subsum subsum_internals)

if(SUBSUM_BENCHMARKS)
  foreach(name accuracy paper)
    add_executable(measure_${name} ${name}.cpp)
    target_link_libraries(measure_${name} PRIVATE subsum_study)
  endforeach()
endif()
