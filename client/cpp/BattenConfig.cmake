# find_package(Batten) gives the target Batten::client.
include(CMakeFindDependencyMacro)
# gRPC's own package looks for C libraries.
enable_language(C)
find_dependency(absl CONFIG)
find_dependency(Protobuf)
find_dependency(gRPC CONFIG)
include(${CMAKE_CURRENT_LIST_DIR}/BattenTargets.cmake)
