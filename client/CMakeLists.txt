# Clients link the API and gRPC alone: no OpenCL, GDAL or server code.
add_library(batten_client STATIC cpp/arrays.cc cpp/client.cc)
target_link_libraries(batten_client PUBLIC batten_options batten_proto PRIVATE batten_grpc)

add_executable(batten
  cli/compress_command.cc
  cli/describe.cc
  cli/dyadic_commands.cc
  cli/edit_commands.cc
  cli/fields.cc
  cli/fit_commands.cc
  cli/geometry_commands.cc
  cli/invocation.cc
  cli/main.cc
  cli/model_commands.cc
  cli/output_file.cc
  cli/run.cc
  cli/shaping.cc
  cli/table_file.cc
  cli/terrain_commands.cc)
target_link_libraries(batten PRIVATE batten_client CLI11::CLI11)
