// What can be known of an edge before any tolerance is given.

#ifndef SERVER_GEOMETRY_BREP_EDGE_PROFILE_H_
#define SERVER_GEOMETRY_BREP_EDGE_PROFILE_H_

#include <vector>

#include "server/geometry/brep/geometry.h"

namespace batten::brep {

// A segment of a border is straight both in space and in each face's parameters. The second may
// stray this many times as far from the first as the edge itself may.
inline constexpr double kChordSlack = 1.25;

// A point of an edge, midway between its faces.
struct EdgePoint {
  // Requires an edge with a use.
  static EdgePoint At(const Geometry& geometry, int edge, double fraction);

  // The largest angle between this and another point's tangents or normals.
  double TurnTo(const EdgePoint& other) const;

  double fraction = 0;
  Vec3 point;
  // How far the faces are from the point.
  double gap = 0;
  // On each use of the edge. Tangents run with the edge.
  absl::InlinedVector<TrimPoint, 2> uses;
};

struct Probe {
  double fraction = 0;
  Vec3 point;
  float gap = 0;
  // From the probe before: the angles by which the edge bends and its faces' normals turn, and the
  // square root of how far the edge or a face strays from a straight cut.
  float bend = 0;
  float twist = 0;
  float root_sag = 0;
  // Whether the edge has a corner here.
  bool kink = false;
};

// Probes from end to end, between which the edge is close to a short arc. Empty if it has no use.
struct EdgeProfile {
  static EdgeProfile Of(const Definition& definition, const Geometry& geometry, int edge);

  std::vector<Probe> probes;
  double length = 0;
  double gap = 0;
  bool straight = false;
};

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_EDGE_PROFILE_H_
