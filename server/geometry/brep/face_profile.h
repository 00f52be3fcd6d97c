// What can be known of a face before any tolerance is given.

#ifndef SERVER_GEOMETRY_BREP_FACE_PROFILE_H_
#define SERVER_GEOMETRY_BREP_FACE_PROFILE_H_

#include <string>
#include <vector>

#include "server/geometry/brep/geometry.h"
#include "server/geometry/core/knot_clusters.h"

namespace batten::brep {

// A loop as a closed polyline in the parameter plane.
using Ring = std::vector<Vec2>;

// Parameters of a trim, as its loop runs, that are close enough to draw it.
std::vector<double> MarksAlong(const Geometry& geometry, const Use& use);
std::vector<Ring> RingsOf(const Definition& definition, const Geometry& geometry, int face);
// Positive if counter-clockwise.
double AreaOf(const Ring& ring);
// By the parity of crossings.
bool Encloses(std::span<const Ring> rings, const Vec2& at);

struct FaceProfile {
  static FaceProfile Of(const Definition& definition, const Geometry& geometry, int face);

  // Whether a line along which the normal jumps lies between two points, or under one.
  bool HasCreaseBetween(const Vec2& a, const Vec2& b) const;

  // Why the face can have no mesh, if so.
  std::string defect;
  Eigen::AlignedBox2d parameters;
  // Whether its loops run the wrong way round.
  bool clockwise = false;
  // Of samples.
  Eigen::AlignedBox3d bounds;
  // The mean length in space of one unit of each parameter.
  Vec2 speeds = Vec2::Ones();
  // The longest step along each parameter that cannot come back round to its start.
  Vec2 widest = Vec2::Constant(INFINITY);
  // The parameter that means nothing at the face's poles, or -1; and whether there is a pole at the
  // other's least and greatest value.
  int collapsed_axis = -1;
  std::array<bool, 2> poles{};
  std::array<std::vector<double>, 2> creases;
  std::array<std::vector<KnotCluster>, 2> clusters;
  // Such weights can squeeze a feature into a small part of one span.
  bool has_extreme_weights = false;
  // The least radius about which it turns by most of a half circle, as a tube does.
  double tube_radius = INFINITY;
  // The integrals over the face of the root of the Gaussian curvature's size, and of that size.
  double bulge = 0;
  double total_curvature = 0;
};

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_FACE_PROFILE_H_
