// The commands whose result is a table and a plot.

#ifndef CLIENT_CLI_ANALYSIS_COMMANDS_H_
#define CLIENT_CLI_ANALYSIS_COMMANDS_H_

#include <optional>
#include <string>
#include <vector>

#include "client/cli/invocation.h"

namespace batten::cli {

struct ToolpathArguments {
  std::string model;
  int patch = 0;
  std::string path;
  std::optional<double> u;
  std::optional<double> v;
  std::optional<double> max_distance;
  std::optional<double> feed;
  double radius = 0;
  std::optional<double> corner_radius;
  double lead = 0;
  double lean = 0;
  bool flip = false;
  // Each is AXIS=VALUE, or for travel AXIS=MIN:MAX.
  std::vector<std::string> max_speed;
  std::vector<std::string> max_acceleration;
  std::vector<std::string> travel;
  std::vector<double> pivot;
  std::vector<double> tilt;
  std::optional<double> max_tilt;
  int samples = 0;
  std::string name;
  std::string output;
  std::string plot;
};

struct EntropyArguments {
  std::vector<std::string> files;
  std::vector<std::string> columns;
  std::vector<uint32_t> classes;
  std::vector<double> radii;
  std::optional<double> max_radius;
  int max_points = 0;
  std::optional<double> tolerance;
  std::string name;
  std::string output;
  std::string plot;
};

absl::Status RunToolpath(Invocation& invocation, const ToolpathArguments& arguments);
absl::Status RunEntropy(Invocation& invocation, const EntropyArguments& arguments);

}  // namespace batten::cli

#endif  // CLIENT_CLI_ANALYSIS_COMMANDS_H_
