# Each layer is a target, and links only to the layers below it.
find_package(Eigen3 3.4 CONFIG REQUIRED)

add_library(batten_spline STATIC
  spline/blending/bernstein.cc
  spline/blending/blending.cc
  spline/blending/connectivity.cc
  spline/blending/hermite.cc
  spline/blending/knot_insertion.cc
  spline/blending/local.cc
  spline/blending/tin.cc
  spline/blending/triangles.cc
  spline/brep/brep.cc
  spline/brep/definition.cc
  spline/brep/edge_profile.cc
  spline/brep/face_profile.cc
  spline/brep/geometry.cc
  spline/brep/loose_faces.cc
  spline/brep/sewing.cc
  spline/brep/shells.cc
  spline/coverage.cc
  spline/differential.cc
  spline/dyadic/analysis.cc
  spline/dyadic/area.cc
  spline/dyadic/block.cc
  spline/dyadic/bounds.cc
  spline/dyadic/dyadic.cc
  spline/dyadic/field.cc
  spline/dyadic/fractal.cc
  spline/dyadic/layer_sum.cc
  spline/dyadic/space.cc
  spline/dyadic/synthesis.cc
  spline/evaluator.cc
  spline/nurbs/knot_insertion.cc
  spline/nurbs/nurbs.cc
  spline/patch.cc
  spline/refined/b_splines.cc
  spline/refined/cells.cc
  spline/refined/hierarchy.cc
  spline/refined/refined.cc
  spline/space_view.cc
  spline/tensor_array.cc)
target_link_libraries(batten_spline
  PUBLIC absl::flat_hash_map absl::flat_hash_set absl::inlined_vector batten_wavelet Eigen3::Eigen)
set_source_files_properties(spline/dyadic/block.cc spline/dyadic/field.cc PROPERTIES COMPILE_OPTIONS -O3)

add_library(batten_mesh STATIC
  mesh/brep/borders.cc
  mesh/brep/brep_tessellator.cc
  mesh/brep/face_refiner.cc
  mesh/brep/outline.cc
  mesh/brep/polygon.cc
  mesh/deviation.cc
  mesh/edge_sampler.cc
  mesh/face.cc
  mesh/face_mesher.cc
  mesh/facet.cc
  mesh/flip_rule.cc
  mesh/goal.cc
  mesh/graph_gauge.cc
  mesh/graph_mesher.cc
  mesh/height_mesher.cc
  mesh/height_scan.cc
  mesh/height_triangles.cc
  mesh/layout.cc
  mesh/live_mesh.cc
  mesh/mesh.cc
  mesh/mesh_pass.cc
  mesh/passes.cc
  mesh/side_path.cc
  mesh/tessellator.cc
  mesh/topology.cc
  mesh/triangulation.cc)
target_link_libraries(batten_mesh PUBLIC batten_spline PRIVATE absl::flat_hash_map)

find_package(zstd CONFIG REQUIRED)
add_library(batten_wavelet STATIC
  wavelet/array_codec.cc
  wavelet/band_coder.cc
  wavelet/closed_loop.cc
  wavelet/decimation.cc
  wavelet/dyadic_filters.cc
  wavelet/entropy_coder.cc
  wavelet/filter_bank.cc
  wavelet/filter_tables.cc
  wavelet/filter_training.cc
  wavelet/level_planes.cc
  wavelet/mask_coder.cc
  wavelet/packing.cc
  wavelet/transform.cc)
target_link_libraries(batten_wavelet PUBLIC batten_kernels PRIVATE Eigen3::Eigen zstd::libzstd_shared)

add_library(batten_compress STATIC compress/net_codec.cc compress/net_skeleton.cc compress/search.cc)
target_link_libraries(batten_compress PUBLIC batten_spline batten_wavelet)

find_package(nlohmann_json CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(DEFLATE REQUIRED IMPORTED_TARGET libdeflate)
add_library(batten_terrain STATIC
  terrain/block_codec.cc
  terrain/block_index.cc
  terrain/earthworks.cc
  terrain/encoder.cc
  terrain/height_sampler.cc
  terrain/lattice.cc
  terrain/map/deflate.cc
  terrain/map/feather.cc
  terrain/map/layer.cc
  terrain/map/mesh_tile.cc
  terrain/map/quantized_mesh.cc
  terrain/map/raster_tile.cc
  terrain/map/surface.cc
  terrain/map/tiling.cc
  terrain/mosaic.cc
  terrain/overlay.cc
  terrain/profile.cc
  terrain/raster.cc
  terrain/site.cc
  terrain/terrain.cc
  terrain/terrain_tessellator.cc
  terrain/tile_samples.cc
  terrain/tile_stream.cc
  terrain/transform_block.cc
  terrain/verbatim.cc)
target_link_libraries(batten_terrain
  PUBLIC batten_mesh batten_wavelet
  PRIVATE nlohmann_json::nlohmann_json PkgConfig::DEFLATE)

# These layers are loops over rows of samples, which GCC leaves scalar at -O2.
foreach(layer batten_wavelet batten_terrain)
  target_compile_options(${layer} PRIVATE -O3)
endforeach()

find_package(Boost 1.74 REQUIRED)
pkg_check_modules(CLP REQUIRED IMPORTED_TARGET clp)
pkg_check_modules(MUPARSER REQUIRED IMPORTED_TARGET muparser)
add_library(batten_fit STATIC
  fit/approximation.cc
  fit/blending_fit.cc
  fit/blending_least_squares.cc
  fit/compaction.cc
  fit/conversion.cc
  fit/delaunay.cc
  fit/dyadic/editor.cc
  fit/dyadic/frames.cc
  fit/dyadic/projection.cc
  fit/dyadic/ranking.cc
  fit/dyadic/smoothing.cc
  fit/dyadic/template.cc
  fit/dyadic/top_down.cc
  fit/expression.cc
  fit/fit.cc
  fit/interpolation.cc
  fit/jet_fit.cc
  fit/least_squares.cc
  fit/parameterization.cc
  fit/partition.cc
  fit/patch_distance.cc
  fit/piece_bounds.cc
  fit/problem.cc
  fit/refinement.cc
  fit/regression.cc
  fit/scattered/cell_system.cc
  fit/scattered/cloud.cc
  fit/scattered/deconfliction.cc
  fit/scattered/gaps.cc
  fit/scattered/lr_fit.cc
  fit/scattered/lr_space.cc
  fit/scattered/tile.cc
  fit/thb_reduction.cc
  fit/triangle_fit.cc)
set_source_files_properties(fit/piece_bounds.cc fit/scattered/cell_system.cc PROPERTIES COMPILE_OPTIONS -O3)
target_link_libraries(batten_fit
  PUBLIC batten_spline
  PRIVATE Boost::headers PkgConfig::CLP PkgConfig::MUPARSER)

find_package(GDAL REQUIRED)
find_package(meshoptimizer CONFIG REQUIRED)
find_package(ZLIB REQUIRED)
pkg_search_module(HDF5 REQUIRED IMPORTED_TARGET hdf5-serial hdf5)
add_library(batten_formats STATIC
  formats/airfoil.cc
  formats/batten_file.cc
  formats/bpt.cc
  formats/cad_process.cc
  formats/freeform_obj.cc
  formats/g2.cc
  formats/gdal_support.cc
  formats/geodesy.cc
  formats/geomdl.cc
  formats/geotiff_writer.cc
  formats/glb.cc
  formats/glb_builder.cc
  formats/ground.cc
  formats/json.cc
  formats/las.cc
  formats/las_crs.cc
  formats/mesh_output.cc
  formats/mesh_reader.cc
  formats/model_json.cc
  formats/obj.cc
  formats/ply.cc
  formats/ply_reader.cc
  formats/raster_checks.cc
  formats/raster_reader.cc
  formats/spline_file.cc
  formats/stl.cc
  formats/table.cc
  formats/table_fields.cc
  formats/text.cc)
target_link_libraries(batten_formats
  PUBLIC batten_mesh batten_proto batten_terrain nlohmann_json::nlohmann_json
  PRIVATE absl::flat_hash_map GDAL::GDAL meshoptimizer::meshoptimizer PkgConfig::HDF5 ZLIB::ZLIB)

find_package(OpenSSL REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(PostgreSQL REQUIRED)
add_library(batten_store STATIC
  store/copy.cc
  store/data_folder.cc
  store/database.cc
  store/postgres.cc
  store/sql.cc
  store/sqlite.cc
  store/store.cc
  store/uploads.cc)
target_link_libraries(batten_store
  PUBLIC batten_base PRIVATE OpenSSL::Crypto PostgreSQL::PostgreSQL SQLite::SQLite3)

pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-core)
add_library(batten_ops STATIC
  ops/access.cc
  ops/log.cc
  ops/memory.cc
  ops/metrics.cc
  ops/operations.cc
  ops/scheduler.cc)
target_link_libraries(batten_ops
  PUBLIC batten_base PRIVATE absl::time batten_store nlohmann_json::nlohmann_json PkgConfig::PROMETHEUS)

add_library(batten_catalog STATIC
  catalog/blending_messages.cc
  catalog/brep_messages.cc
  catalog/catalog.cc
  catalog/change_feed.cc
  catalog/dyadic_messages.cc
  catalog/export.cc
  catalog/import.cc
  catalog/maps.cc
  catalog/model.cc
  catalog/nurbs_messages.cc
  catalog/refined_messages.cc
  catalog/regions.cc
  catalog/sites.cc
  catalog/staged_files.cc
  catalog/terrain_messages.cc)
target_link_libraries(batten_catalog PUBLIC batten_compress batten_formats batten_store)

# The part of the catalog that makes new splines and meshes. It is apart so that the fuzzers need not build it.
add_library(batten_authoring STATIC
  catalog/compress.cc
  catalog/compress_settings.cc
  catalog/convert.cc
  catalog/dyadic_convert.cc
  catalog/dyadic_edit.cc
  catalog/dyadic_views.cc
  catalog/edit.cc
  catalog/fit.cc
  catalog/fit_heights.cc
  catalog/fit_input.cc
  catalog/meshing.cc
  catalog/thb.cc)
target_link_libraries(batten_authoring PUBLIC batten_catalog batten_fit)

add_library(batten_rpc STATIC
  rpc/arrays.cc
  rpc/call.cc
  rpc/compress.cc
  rpc/details.cc
  rpc/evaluate.cc
  rpc/evaluate_wire.cc
  rpc/fit.cc
  rpc/lingering_close.cc
  rpc/maps.cc
  rpc/mesh_chunks.cc
  rpc/models.cc
  rpc/ranges.cc
  rpc/regress.cc
  rpc/server.cc
  rpc/terrain.cc
  rpc/tessellate.cc
  rpc/watch.cc)
target_link_libraries(batten_rpc
  PUBLIC batten_catalog batten_ops
  PRIVATE batten_authoring batten_grpc gRPC::grpc++_reflection)

add_library(batten_http STATIC
  http/grpc_web.cc
  http/message.cc
  http/routes.cc
  http/server.cc
  http/terrain_path.cc
  http/tile_cache.cc
  http/viewer_files.cc)
target_link_libraries(batten_http
  PUBLIC batten_catalog batten_ops PRIVATE Boost::headers gRPC::grpc++ OpenSSL::SSL)

add_executable(batten-server flags.cc main.cc serve.cc)
if(TARGET occt)
  add_executable(batten-cad-reader
    cad_reader/assembly.cc
    cad_reader/document.cc
    cad_reader/faces.cc
    cad_reader/main.cc
    cad_reader/shapes.cc)
  target_link_libraries(batten-cad-reader PRIVATE batten_base batten_proto occt)
  add_dependencies(batten-server batten-cad-reader)
  install(TARGETS batten-cad-reader COMPONENT server)
endif()
target_link_libraries(batten-server PRIVATE batten_health_descriptor batten_http batten_rpc CLI11::CLI11)
# No code refers to the descriptor of a file that holds only a service, but reflection needs it.
set_target_properties(batten-server PROPERTIES LINK_LIBRARY_OVERRIDE_batten_proto WHOLE_ARCHIVE)

install(TARGETS batten-server COMPONENT server)
# deploy/build-viewer puts it there.
install(DIRECTORY ${PROJECT_BINARY_DIR}/share/batten/viewer DESTINATION share/batten
  COMPONENT server OPTIONAL)
