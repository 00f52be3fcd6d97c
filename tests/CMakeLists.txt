find_package(GTest CONFIG REQUIRED)
include(GoogleTest)

add_executable(batten_tests
  fit/fit_test.cc
  formats/spline_files_test.cc
  formats/table_test.cc
  kernels/nurbs_test.cc
  kernels/runtime_test.cc
  mesh/mesh_check.cc
  mesh/tessellator_test.cc
  rpc/service_test.cc
  spline/evaluator_test.cc
  spline/nurbs_test.cc
  store/store_test.cc
  support/oracle.cc
  support/shapes.cc
  support/testing.cc
  terrain/block_codec_test.cc
  terrain/terrain_test.cc
  wavelet/entropy_coder_test.cc)
target_link_libraries(batten_tests PRIVATE batten_client batten_fit batten_http GTest::gtest_main)
# Tests compile in half the time, and spend theirs in the product.
target_compile_options(batten_tests PRIVATE -O1)
set_target_properties(batten_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
gtest_discover_tests(batten_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 600)

# Debian's own Python, which has the oracles: scipy and GDAL.
find_program(BATTEN_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} e2e/test_*.py interop/test_*.py)
foreach(script ${scripts})
  add_test(NAME ${script} COMMAND ${BATTEN_PYTHON} -B -m pytest ${script}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${script} PROPERTIES
    ENVIRONMENT BATTEN_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY} TIMEOUT 900)
endforeach()

if(BATTEN_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
