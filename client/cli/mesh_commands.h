// The commands that subdivide and smooth meshes, and make quads.

#ifndef CLIENT_CLI_MESH_COMMANDS_H_
#define CLIENT_CLI_MESH_COMMANDS_H_

#include <optional>
#include <string>
#include <vector>

#include "client/cli/invocation.h"

namespace batten::cli {

struct SubdivideArguments {
  std::string model;
  std::string name;
  std::string output;
  std::string scheme;
  std::optional<int> levels;
  std::optional<double> tolerance;
  std::optional<double> crease_angle;
};

struct SmoothArguments {
  std::string model;
  std::string name;
  std::string output;
  std::optional<int> sweeps;
  std::string method;
  std::vector<double> weights;
  std::string order;
  uint64_t seed = 0;
  std::string border;
  std::vector<uint32_t> fixed;
  std::optional<double> max_move;
};

struct QuadmeshArguments {
  std::string outline;
  std::string name;
  std::string output;
  std::string plot;
  bool nurbs = false;
  std::optional<double> tolerance;
  std::optional<int> levels;
  std::optional<double> corner_angle;
};

absl::Status RunSubdivide(Invocation& invocation, const SubdivideArguments& arguments);
absl::Status RunSmooth(Invocation& invocation, const SmoothArguments& arguments);
absl::Status RunQuadmesh(Invocation& invocation, const QuadmeshArguments& arguments);

}  // namespace batten::cli

#endif  // CLIENT_CLI_MESH_COMMANDS_H_
