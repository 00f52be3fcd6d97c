// Finds which faces share an edge, from their geometry alone.

#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_TOPOLOGY_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_TOPOLOGY_H_

#include <array>
#include <span>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/tessellate/patch/side_path.h"

namespace batten::mesh {

// The stretch of one side that runs along an edge.
struct EdgeUse {
  // An index into Topology::paths.
  int path = 0;
  Interval range;
  // Whether t falls as it rises on the edge's first use.
  bool reversed = false;
};

// A curve between two vertices that one or more faces share. Their parameterizations may differ.
struct Edge {
  // In the direction of the first use.
  std::array<int, 2> vertices{};
  std::vector<EdgeUse> uses;
  // More than one keeps a loop, or two edges between the same vertices, from closing up.
  int least_segments = 1;
};

struct FaceBorder {
  // The vertex at which each side starts, going counter-clockwise.
  std::array<int, 4> corners{};
  // Each side's edges by rising t, as {edge, use}. None if the side is collapsed to a point.
  std::array<std::vector<std::array<int, 2>>, 4> sides;
  // The whole face is a line or a point, and shares no edge.
  bool degenerate = false;
};

struct Topology {
  // Side s of face f is at 4 f + s.
  std::vector<SidePath> paths;
  std::vector<Vec3> vertices;
  std::vector<Edge> edges;
  std::vector<FaceBorder> borders;
  double weld_distance = 0;
};

// Joins corners and sides that lie within `weld_distance` of each other. A side is cut where
// another face's corner lies on it, so one long side can meet several short ones. The faces must be
// surfaces, and outlive the result.
absl::StatusOr<Topology> BuildTopology(std::span<const Face> faces, double weld_distance, Job& job);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_TOPOLOGY_H_
