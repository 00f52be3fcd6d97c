# batten_proto holds the messages alone, so that layers below rpc never see gRPC.
set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})

file(GLOB protos CONFIGURE_DEPENDS batten/v1/*.proto)
list(TRANSFORM protos REPLACE ".*/(.+)\\.proto" "\\1" OUTPUT_VARIABLE topics)
set(services ${topics})
list(FILTER services INCLUDE REGEX _service$)
list(TRANSFORM topics REPLACE "(.+)" "${generated}/batten/v1/\\1.pb.cc" OUTPUT_VARIABLE messages)
list(TRANSFORM services REPLACE "(.+)" "${generated}/batten/v1/\\1.grpc.pb.cc"
  OUTPUT_VARIABLE stubs)

add_custom_command(
  OUTPUT ${messages} ${stubs}
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=${generated}
    --grpc_out=${generated} --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${protos}
  DEPENDS ${protos})
add_custom_target(batten_generate DEPENDS ${messages} ${stubs})

add_library(batten_proto STATIC ${messages})
add_dependencies(batten_proto batten_generate)
# protoc gives the tables of every file the same names.
set_target_properties(batten_proto PROPERTIES UNITY_BUILD OFF)
target_include_directories(batten_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(batten_proto PUBLIC protobuf::libprotobuf)

add_library(batten_grpc STATIC ${stubs})
target_link_libraries(batten_grpc PUBLIC batten_proto gRPC::grpc++)
# One translation unit parses gRPC's headers once instead of once a service.
set_target_properties(batten_grpc PROPERTIES UNITY_BUILD ON)

# gRPC's own health service has no descriptor, which makes reflection clients fail on listing.
set(health ${PROJECT_SOURCE_DIR}/server/rpc)
add_custom_command(
  OUTPUT ${generated}/health.pb.cc
  COMMAND protobuf::protoc -I ${health} --cpp_out=${generated} health.proto
  DEPENDS ${health}/health.proto)
add_library(batten_health_descriptor OBJECT ${generated}/health.pb.cc)
target_link_libraries(batten_health_descriptor PUBLIC batten_proto)
