# Each layer is a target, and links only to the layers below it.
find_package(Boost 1.74 REQUIRED)
find_package(CURL 7.85 REQUIRED)
find_package(Eigen3 3.4 CONFIG REQUIRED)
find_package(GDAL REQUIRED)
find_package(meshoptimizer CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(PostgreSQL REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(zstd CONFIG REQUIRED)
pkg_check_modules(CLP REQUIRED IMPORTED_TARGET clp)
pkg_check_modules(ARCHIVE REQUIRED IMPORTED_TARGET libarchive)
pkg_check_modules(DEFLATE REQUIRED IMPORTED_TARGET libdeflate)
pkg_check_modules(MUPARSER REQUIRED IMPORTED_TARGET muparser)
pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(WEBP REQUIRED IMPORTED_TARGET libwebp)
pkg_search_module(HDF5 REQUIRED IMPORTED_TARGET hdf5-serial hdf5)

# add_layer(NAME FOLDER...) makes the library batten_NAME.
function(add_layer name)
  add_library(batten_${name} STATIC)
  add_folders(batten_${name} ${ARGN})
endfunction()

add_layer(base base)
target_link_libraries(batten_base PUBLIC absl::flat_hash_map absl::flat_hash_set batten_status)

add_layer(core geometry/core)
target_link_libraries(batten_core
  PUBLIC absl::inlined_vector batten_base batten_kernels Eigen3::Eigen)

add_layer(wavelet geometry/wavelet)
target_link_libraries(batten_wavelet PUBLIC batten_kernels PRIVATE Eigen3::Eigen zstd::libzstd_shared)

add_layer(spline geometry/blending geometry/brep geometry/brep/trimming geometry/dyadic
  geometry/nurbs geometry/refined)
target_link_libraries(batten_spline PUBLIC batten_core batten_wavelet)

add_layer(nets geometry/wavelet/nets)
target_link_libraries(batten_nets PUBLIC batten_spline)

add_layer(sculpting geometry/dyadic/approximation geometry/dyadic/edit geometry/formula)
target_link_libraries(batten_sculpting PUBLIC batten_spline PRIVATE PkgConfig::MUPARSER)

add_layer(tessellate
  geometry/tessellate geometry/tessellate/brep geometry/tessellate/height geometry/tessellate/patch
  geometry/tessellate/proof)
target_link_libraries(batten_tessellate PUBLIC batten_spline)

add_layer(terrain geometry/terrain geometry/terrain/map)
target_link_libraries(batten_terrain
  PUBLIC batten_tessellate PRIVATE nlohmann_json::nlohmann_json PkgConfig::DEFLATE PkgConfig::WEBP)

add_layer(query geometry/query geometry/query/compare geometry/query/measure geometry/query/scene
  geometry/query/section)
target_link_libraries(batten_query PUBLIC batten_terrain)

add_layer(fit geometry/fit geometry/fit/between geometry/fit/checks geometry/fit/scattered
  geometry/fit/shapes geometry/fit/smoothing)
target_link_libraries(batten_fit PUBLIC batten_sculpting PRIVATE Boost::headers PkgConfig::CLP)

add_layer(implicit geometry/methods/implicit)
target_link_libraries(batten_implicit PUBLIC batten_tessellate)

add_layer(methods geometry/methods/construct geometry/methods/entropy geometry/methods/exponential
  geometry/methods/isogeometric geometry/methods/lattice geometry/methods/machining
  geometry/methods/meshes geometry/methods/quads)
target_link_libraries(batten_methods PUBLIC batten_fit batten_implicit PRIVATE Boost::headers)

# These are loops over rows of samples, which GCC leaves scalar at -O2.
foreach(layer batten_wavelet batten_terrain)
  target_compile_options(${layer} PRIVATE -O3)
endforeach()
set_source_files_properties(
  geometry/core/block.cc
  geometry/core/piece_bounds.cc
  geometry/dyadic/field.cc
  geometry/fit/scattered/cell_system.cc
  PROPERTIES COMPILE_OPTIONS -O3)

add_layer(formats formats formats/drawing formats/field formats/mesh formats/points formats/raster
  formats/spline formats/step formats/tiles)
target_link_libraries(batten_formats
  PUBLIC batten_implicit batten_proto batten_terrain nlohmann_json::nlohmann_json
  PRIVATE GDAL::GDAL meshoptimizer::meshoptimizer PkgConfig::ARCHIVE PkgConfig::HDF5
    SQLite::SQLite3 ZLIB::ZLIB)

add_layer(store store store/s3)
target_link_libraries(batten_store
  PUBLIC absl::time batten_base
  PRIVATE Boost::headers CURL::libcurl nlohmann_json::nlohmann_json OpenSSL::Crypto
    PostgreSQL::PostgreSQL SQLite::SQLite3)

add_layer(kinds kinds kinds/edits kinds/ground kinds/meshers kinds/messages)
target_link_libraries(batten_kinds
  PUBLIC batten_formats batten_methods batten_nets batten_query batten_sculpting)

add_layer(catalog catalog)
target_link_libraries(batten_catalog PUBLIC batten_kinds batten_store)

add_layer(operations operations operations/compress operations/fit operations/methods
  operations/query operations/shards)
target_link_libraries(batten_operations PUBLIC batten_catalog batten_methods)

add_layer(admission admission telemetry)
target_link_libraries(batten_admission
  PUBLIC batten_base PRIVATE absl::time batten_store nlohmann_json::nlohmann_json PkgConfig::PROMETHEUS)

add_layer(rpc rpc)
target_link_libraries(batten_rpc
  PUBLIC batten_admission batten_operations PRIVATE batten_grpc gRPC::grpc++_reflection)

add_layer(http http)
target_link_libraries(batten_http
  PUBLIC batten_admission batten_catalog PRIVATE Boost::headers gRPC::grpc++ OpenSSL::SSL)

add_executable(batten-server allocator.cc flags.cc main.cc private_mode.cc secrets.cc serve.cc
  upkeep.cc)
# Eigen calls these itself; see allocator.cc.
target_link_options(batten-server PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free)
set_source_files_properties(allocator.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(TARGET occt)
  add_executable(batten-cad-reader)
  add_folders(batten-cad-reader formats/cad_exchange)
  target_link_libraries(batten-cad-reader PRIVATE batten_base batten_proto occt)
  add_dependencies(batten-server batten-cad-reader)
  install(TARGETS batten-cad-reader COMPONENT server)
endif()
add_executable(batten-laz-reader formats/laz_reader/main.cc)
target_link_libraries(batten-laz-reader PRIVATE batten_status ${CMAKE_DL_LIBS})
add_dependencies(batten-server batten-laz-reader)
install(TARGETS batten-laz-reader COMPONENT server)
target_link_libraries(batten-server PRIVATE batten_health_descriptor batten_http batten_rpc CLI11::CLI11)
# No code refers to the descriptor of a file that holds only a service, but reflection needs it.
set_target_properties(batten-server PROPERTIES LINK_LIBRARY_OVERRIDE_batten_proto WHOLE_ARCHIVE)

install(TARGETS batten-server COMPONENT server)
# deploy/build-viewer puts it there.
install(DIRECTORY ${PROJECT_BINARY_DIR}/share/batten/viewer DESTINATION share/batten
  COMPONENT server OPTIONAL)
# deploy/install-laszip puts it there, unless the system has it.
install(FILES ${PROJECT_BINARY_DIR}/lib/batten/liblaszip.so DESTINATION lib/batten
  COMPONENT server OPTIONAL)
