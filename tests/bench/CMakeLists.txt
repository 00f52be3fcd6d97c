set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
find_package(GDAL REQUIRED)

add_library(occt_surface STATIC occt_surface.cc)
target_link_libraries(occt_surface PUBLIC batten_spline PRIVATE occt)

foreach(bench blending_bench evaluate_bench)
  add_executable(${bench} ${bench}.cc)
  target_link_libraries(${bench} PRIVATE batten_catalog batten_client batten_fit occt_surface)
endforeach()

add_executable(bare_stream bare_stream.cc)
target_link_libraries(bare_stream PRIVATE batten_grpc batten_options)

add_executable(cad_bench cad_bench.cc)
target_link_libraries(cad_bench PRIVATE batten_catalog)

add_executable(client_bench client_bench.cc)
target_link_libraries(client_bench PRIVATE batten_client)

add_executable(decode_bench decode_bench.cc)
target_link_libraries(decode_bench PRIVATE batten_catalog GDAL::GDAL)

add_executable(dyadic_bench dyadic_bench.cc)
target_link_libraries(dyadic_bench PRIVATE batten_fit)

add_executable(height_mesh_bench height_mesh_bench.cc)
target_link_libraries(height_mesh_bench PRIVATE batten_tessellate)

add_executable(machine_bench machine_bench.cc)
target_link_libraries(machine_bench PRIVATE batten_options)
set_source_files_properties(machine_bench.cc PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)

find_library(OPENSUBDIV osdCPU REQUIRED)
add_executable(subdivision_bench subdivision_bench.cc)
target_link_libraries(subdivision_bench PRIVATE batten_formats batten_methods ${OPENSUBDIV})

add_executable(wavelet_bench wavelet_bench.cc)
target_link_libraries(wavelet_bench PRIVATE batten_base batten_wavelet)

add_custom_target(benchmarks DEPENDS
  bare_stream blending_bench cad_bench cad_oracle client_bench decode_bench dyadic_bench
  evaluate_bench height_mesh_bench machine_bench subdivision_bench wavelet_bench)
