# OCCT's own CMake package names libraries that Debian ships in other packages.
find_path(OCCT_INCLUDE_DIR Geom_BSplineSurface.hxx PATH_SUFFIXES opencascade REQUIRED)

add_executable(evaluate_bench evaluate_bench.cc occt_surface.cc)
target_include_directories(evaluate_bench SYSTEM PRIVATE ${OCCT_INCLUDE_DIR})
target_link_libraries(evaluate_bench PRIVATE batten_catalog batten_client TKG3d TKMath TKernel)
set_target_properties(evaluate_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_custom_target(benchmarks DEPENDS evaluate_bench)
