# Clients link the API and gRPC alone: no OpenCL, GDAL or server code.
add_library(batten_client STATIC cpp/arrays.cc cpp/bundle.cc cpp/client.cc)
target_include_directories(batten_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/cpp> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(batten_client PUBLIC cxx_std_20)
target_link_libraries(batten_client
  PUBLIC $<BUILD_INTERFACE:batten_options> absl::status absl::statusor batten_proto
  PRIVATE absl::str_format absl::strings batten_grpc)
add_library(Batten::client ALIAS batten_client)

# Apart from the commands, so that a unity build compiles CLI11 once.
set(grammar
  cli/analysis_commands.cc
  cli/analysis_grammar.cc
  cli/edit_grammar.cc
  cli/fit_grammar.cc
  cli/geometry_grammar.cc
  cli/main.cc
  cli/mesh_commands.cc
  cli/mesh_grammar.cc
  cli/method_grammar.cc
  cli/model_grammar.cc
  cli/query_grammar.cc
  cli/terrain_grammar.cc)
set(commands
  cli/completion.cc
  cli/compress_command.cc
  cli/describe.cc
  cli/dyadic_commands.cc
  cli/edit_commands.cc
  cli/fields.cc
  cli/fit_commands.cc
  cli/fit_report.cc
  cli/geometry_commands.cc
  cli/invocation.cc
  cli/local_server.cc
  cli/model_commands.cc
  cli/output_file.cc
  cli/query_commands.cc
  cli/query_report.cc
  cli/raster_files.cc
  cli/terminal_text.cc
  cli/run.cc
  cli/shaping.cc
  cli/solid_commands.cc
  cli/surface_commands.cc
  cli/table_file.cc
  cli/terrain_commands.cc
  cli/tile_folder.cc
  cli/tessellate_command.cc)
add_executable(batten ${grammar} ${commands})
set_source_files_properties(${grammar} PROPERTIES UNITY_GROUP grammar)
set_source_files_properties(${commands} PROPERTIES UNITY_GROUP commands)
set_target_properties(batten PROPERTIES UNITY_BUILD_MODE GROUP)
target_link_libraries(batten PRIVATE batten_client CLI11::CLI11)

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Batten)
foreach(part client grpc proto)
  set_target_properties(batten_${part} PROPERTIES EXPORT_NAME ${part})
endforeach()
install(TARGETS batten COMPONENT client)
install(TARGETS batten_client batten_grpc batten_proto EXPORT Batten COMPONENT client)
install(EXPORT Batten NAMESPACE Batten:: FILE BattenTargets.cmake DESTINATION ${package_folder}
  COMPONENT client)
write_basic_package_version_file(BattenConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cpp/BattenConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/BattenConfigVersion.cmake
  DESTINATION ${package_folder} COMPONENT client)
install(DIRECTORY cpp/batten ${PROJECT_BINARY_DIR}/proto/generated/batten TYPE INCLUDE
  COMPONENT client FILES_MATCHING PATTERN *.h)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/proto/batten TYPE INCLUDE COMPONENT client)
