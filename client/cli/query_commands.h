// The commands that ask about geometry.

#ifndef CLIENT_CLI_QUERY_COMMANDS_H_
#define CLIENT_CLI_QUERY_COMMANDS_H_

#include <optional>
#include <string>
#include <vector>

#include "client/cli/invocation.h"

namespace batten::cli {

// What all of them take.
struct QueryArguments {
  std::string model;
  std::optional<double> tolerance;
  bool mask_gaps = false;
  std::string output;
};

struct MeasureArguments : QueryArguments {
  bool faces = false;
  std::optional<double> density;
  std::optional<int> count;
  std::optional<double> spacing;
};

struct ClosestArguments : QueryArguments {
  std::vector<std::string> at;
  std::vector<std::string> columns;
  std::vector<uint32_t> classes;
  bool skip_missing = false;
  std::string units;
  std::string sign;
  std::optional<double> max_distance;
  std::optional<double> limit;
  bool report = false;
};

struct RaycastArguments : QueryArguments {
  std::string rays;
  bool all = false;
  bool segments = false;
  double min_distance = 0;
  std::optional<double> max_distance;
  std::optional<double> refraction;
};

struct SectionArguments : QueryArguments {
  std::vector<double> plane;
  std::vector<double> levels;
  std::optional<double> interval;
  int count = 0;
  bool splines = false;
  bool keep_crs = false;
  bool crossings = false;
  std::string other;
  std::string name;
};

struct CompareArguments {
  std::string first;
  std::string second;
  std::optional<double> tolerance;
  std::vector<double> region;
  std::vector<double> polygon;
  std::string name;
  bool in_space = false;
};

absl::Status RunMeasure(Invocation& invocation, const MeasureArguments& arguments);
absl::Status RunClosest(Invocation& invocation, const ClosestArguments& arguments);
absl::Status RunRaycast(Invocation& invocation, const RaycastArguments& arguments);
absl::Status RunSection(Invocation& invocation, const SectionArguments& arguments);
absl::Status RunCompare(Invocation& invocation, const CompareArguments& arguments);

}  // namespace batten::cli

#endif  // CLIENT_CLI_QUERY_COMMANDS_H_
