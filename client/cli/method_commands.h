// The commands of lattices, isosurfaces, constructions and seams, each with its arguments.

#ifndef CLIENT_CLI_METHOD_COMMANDS_H_
#define CLIENT_CLI_METHOD_COMMANDS_H_

#include <optional>
#include <string>
#include <vector>

#include "client/cli/commands.h"

namespace batten::cli {

struct LatticeArguments {
  std::string volume;
  std::string tile;
  std::string counts;
  bool per_span = false;
  std::string name;
  std::string output;
  bool exact = false;
  bool mesh = false;
  std::optional<double> tolerance;
  std::optional<bool> caps;
  std::vector<double> thickness;
  bool solid = false;
  std::string graded_tile;
  std::string grade;
  bool loose = false;
};

struct IsosurfaceArguments {
  std::string model;
  std::optional<double> value;
  std::optional<double> tolerance;
  std::string name;
  std::string output;
  std::string inside;
  bool open = false;
  bool on_surface = false;
  bool curvature = false;
  std::string method;
  int stencil = 0;
  int degree = 0;
  std::optional<double> umbilic_share;
  std::string at;
  std::string variable;
  FieldArguments field;
};

struct ConstructArguments {
  std::string construction;
  std::vector<std::string> models;
  std::string name;
  std::optional<double> tolerance;
  std::string g;
  std::string h;
  std::vector<double> domain;
  double offset = 0;
  std::vector<double> vector;
  std::vector<double> axis;
  std::vector<double> centre;
  std::optional<double> angle;
  double thickness = 0;
  bool centred = false;
};

struct MapArguments {
  std::optional<double> max_gap;
  std::optional<double> tolerance;
  int degree = 0;
  int spans = 0;
};

struct SeamArguments {
  std::string model;
  std::string name;
  MapArguments maps;
  std::string integrand;
  int gauss_points = 0;
};

struct PoissonArguments {
  std::string model;
  std::string name;
  std::string source;
  std::string boundary;
  std::string flux_where;
  std::string flux;
  std::vector<double> diffusion;
  std::string exact;
  int degree = 0;
  int spans = 0;
  std::optional<double> tolerance;
  int64_t max_unknowns = 0;
  std::string splitting;
  int pieces = 0;
  MapArguments maps;
};

absl::Status RunLattice(Invocation& invocation, const LatticeArguments& arguments);
absl::Status RunIsosurface(Invocation& invocation, const IsosurfaceArguments& arguments);
absl::Status RunConstruct(Invocation& invocation, const ConstructArguments& arguments);
absl::Status RunSeam(Invocation& invocation, const SeamArguments& arguments);
absl::Status RunPoisson(Invocation& invocation, const PoissonArguments& arguments);

}  // namespace batten::cli

#endif  // CLIENT_CLI_METHOD_COMMANDS_H_
