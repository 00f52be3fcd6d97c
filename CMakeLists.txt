cmake_minimum_required(VERSION 3.25)
project(Batten VERSION 0.1.0 LANGUAGES C CXX)

option(BATTEN_BUILD_SERVER "Build the server, which needs OpenCL and GDAL" ON)
option(BATTEN_BUILD_TESTS "Build the tests" ${BATTEN_BUILD_SERVER})
option(BATTEN_BUILD_BENCHMARKS "Build the benchmarks, which need OCCT" OFF)
option(BATTEN_WITH_OCCT "Build batten-cad-reader, for STEP and IGES, if OCCT is installed"
  ${BATTEN_BUILD_SERVER})
option(BATTEN_LIBFUZZER "Link the fuzz targets with libFuzzer, which needs Clang" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
add_link_options(LINKER:--as-needed)

include(GNUInstallDirs)

find_package(Threads REQUIRED)
find_package(absl CONFIG REQUIRED)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)

# OCCT's own CMake package names libraries that Debian ships in other packages.
find_path(OCCT_INCLUDE_DIR STEPCAFControl_Reader.hxx PATH_SUFFIXES opencascade)
if(BATTEN_WITH_OCCT AND OCCT_INCLUDE_DIR)
  add_library(occt INTERFACE)
  target_include_directories(occt SYSTEM INTERFACE ${OCCT_INCLUDE_DIR})
  target_compile_definitions(occt INTERFACE OCC_CONVERT_SIGNALS)
  # OCCT 7.8 joined the libraries of each format into one.
  if(EXISTS ${OCCT_INCLUDE_DIR}/StepData_Factors.hxx)
    target_link_libraries(occt INTERFACE TKDESTEP TKDEIGES)
  else()
    target_link_libraries(occt INTERFACE TKXDESTEP TKXDEIGES TKSTEP TKSTEPBase TKIGES)
  endif()
  target_link_libraries(occt INTERFACE TKXCAF TKLCAF
    TKXSBase TKShHealing TKTopAlgo TKGeomAlgo TKBRep TKGeomBase TKG3d TKG2d TKMath TKernel)
elseif(BATTEN_WITH_OCCT)
  message(WARNING "OCCT was not found, so the server will not read STEP or IGES.")
endif()

# What every target written by hand shares. Fused multiply-add stays off so that host results do
# not depend on the compiler's choices.
add_library(batten_options INTERFACE)
target_include_directories(batten_options INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(batten_options INTERFACE
  -Wall -Wextra -Werror=switch -Wno-missing-field-initializers -Wno-psabi -ffp-contract=off)
# In a unity build, GCC takes every source for a header.
target_compile_options(batten_options INTERFACE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
target_compile_definitions(batten_options INTERFACE BATTEN_VERSION="${PROJECT_VERSION}")
target_link_libraries(batten_options INTERFACE
  absl::status absl::statusor absl::strings absl::str_format Threads::Threads)

# Adds the sources in each folder to a target. A unity build compiles them folder by folder, in
# equal batches, so a new file disturbs only its neighbours.
function(add_folders target)
  set(most_in_batch 14)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  foreach(folder ${ARGN})
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
    target_sources(${target} PRIVATE ${sources})
    list(LENGTH sources count)
    string(MAKE_C_IDENTIFIER ${folder} name)
    set(index 0)
    foreach(source ${sources})
      math(EXPR batch "${index} * ((${count} - 1) / ${most_in_batch} + 1) / ${count}")
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${name}_${batch})
      math(EXPR index "${index} + 1")
    endforeach()
  endforeach()
endfunction()

add_subdirectory(proto)
if(BATTEN_BUILD_SERVER)
  add_subdirectory(kernels)
  add_subdirectory(server)
endif()
add_subdirectory(client)
if(BATTEN_BUILD_SERVER)
  add_subdirectory(deploy/debian)
endif()
if(BATTEN_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(BATTEN_BUILD_TESTS OR BATTEN_LIBFUZZER)
  add_subdirectory(tests/fuzz)
endif()
