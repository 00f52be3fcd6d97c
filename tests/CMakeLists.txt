find_package(GTest CONFIG REQUIRED)
find_package(ZLIB REQUIRED)
include(GoogleTest)

set(programs ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_library(batten_testing STATIC support/testing.cc)
target_link_libraries(batten_testing PUBLIC batten_base batten_kernels GTest::gtest_main)
# Tests compile in half the time, and spend theirs in the product.
target_compile_options(batten_testing PUBLIC -O1)

add_library(batten_test_support STATIC
  support/blends.cc support/dyadic.cc support/oracle.cc support/shapes.cc)
target_link_libraries(batten_test_support PUBLIC batten_spline batten_testing)

file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS
  formats/*_test.cc geometry/*_test.cc kernels/*_test.cc kinds/*_test.cc operations/*_test.cc
  rpc/*_test.cc)
add_executable(batten_tests ${unit_tests} http/server_test.cc support/mesh_check.cc)
target_link_libraries(batten_tests
  PRIVATE batten_client batten_fit batten_http batten_rpc batten_test_support ZLIB::ZLIB)
target_compile_definitions(batten_tests PRIVATE
  BATTEN_STORED_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data/stored")
gtest_discover_tests(batten_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 600)

# What runs under TSan. It is built from little, so that this is quick.
add_executable(batten_threaded_tests
  ../server/http/errands.cc
  ../server/http/tile_cache.cc
  admission/admission_test.cc
  admission/work_test.cc
  http/tile_cache_test.cc
  store/s3_test.cc
  store/store_test.cc)
target_link_libraries(batten_threaded_tests PRIVATE batten_admission batten_store batten_testing)
add_test(NAME threaded
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/postgres with $<TARGET_FILE:batten_threaded_tests>)

add_library(failing_opencl MODULE support/failing_opencl.cc)

add_executable(batten_reference_tests
  reference/adaptive_test.cc
  reference/blending_test.cc
  reference/compression_test.cc
  reference/dyadic_test.cc
  reference/erbs_test.cc
  reference/fitting_test.cc
  reference/meshes_and_signals_test.cc
  reference/methods_test.cc
  reference/reference.cc)
target_compile_definitions(batten_reference_tests PRIVATE
  BATTEN_DEFAULT_REFERENCE_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data/reference")
target_link_libraries(batten_reference_tests PRIVATE batten_formats batten_methods batten_test_support)
gtest_discover_tests(batten_reference_tests DISCOVERY_MODE PRE_TEST PROPERTIES LABELS reference)

if(TARGET occt)
  add_executable(cad_oracle cad/distances.cc cad/oracle.cc cad/solids.cc)
  target_link_libraries(cad_oracle PRIVATE batten_options occt TKBO TKBool TKFillet TKMesh TKOffset TKPrim)
  target_compile_options(cad_oracle PRIVATE -O1)
  add_executable(cad_queries cad/queries.cc)
  target_link_libraries(cad_queries PRIVATE batten_options occt TKBO)
endif()

# Debian's own Python, which has the oracles: scipy and GDAL.
find_program(BATTEN_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} e2e/test_*.py interop/test_*.py)
foreach(script ${scripts})
  add_test(NAME ${script} COMMAND ${BATTEN_PYTHON} -B -m pytest ${script}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${script} PROPERTIES
    ENVIRONMENT BATTEN_BIN=${programs} TIMEOUT 900)
endforeach()

# It builds the viewer again.
set_tests_properties(e2e/test_demo.py PROPERTIES RUN_SERIAL ON)

foreach(script web/terrain_tile.test.mjs web/viewer.test.mjs)
  add_test(NAME ${script} COMMAND node ${script} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${script} PROPERTIES ENVIRONMENT BATTEN_BIN=${programs} TIMEOUT 900)
endforeach()

if(BATTEN_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
