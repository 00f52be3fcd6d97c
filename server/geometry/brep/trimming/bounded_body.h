// Faces as exchange formats give them: surfaces that are bounded by curves in space.

#ifndef SERVER_GEOMETRY_BREP_TRIMMING_BOUNDED_BODY_H_
#define SERVER_GEOMETRY_BREP_TRIMMING_BOUNDED_BODY_H_

#include <cstdint>
#include <vector>

#include "server/geometry/brep/definition.h"

namespace batten::brep {

struct SpaceEdge {
  Shape curve;
  // Indices of vertices.
  int start = 0;
  int end = 0;
  // Whether the curve's parameter rises from the start to the end.
  bool rises = true;
};

struct EdgeUse {
  int edge = 0;
  bool reversed = false;
};

struct BoundedFace {
  // All but its loops.
  Face face;
  // Seen from outside, each has the face on its left. A closed surface may have none.
  std::vector<std::vector<EdgeUse>> loops;
  // The file's number for it, for messages.
  uint64_t label = 0;
};

struct BoundedBody {
  std::vector<Vec3> vertices;
  std::vector<SpaceEdge> edges;
  std::vector<BoundedFace> faces;
  std::vector<Shell> shells;
  // A gap of this width is believed, however small the body is.
  double usual_gap = 0;
};

// Finds each edge's curve in the parameters of its faces, and adds the seams that close their
// loops. Faces keep their order. Edges are divided at poles and seams, and those without length go.
//
// The result has faces, edges and shells, with vertices numbered from 0. It is checked: each edge
// lies on its faces, each face's loops enclose a region, and each solid shell is closed, with faces
// that agree on its outside. Returns Unimplemented, with the reason, if that cannot be shown.
// Requires valid shapes and indices.
absl::StatusOr<Definition> TrimFaces(BoundedBody body);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_TRIMMING_BOUNDED_BODY_H_
