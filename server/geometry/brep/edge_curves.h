#ifndef SERVER_GEOMETRY_BREP_EDGE_CURVES_H_
#define SERVER_GEOMETRY_BREP_EDGE_CURVES_H_

#include "server/geometry/brep/brep.h"

namespace batten::brep {

// An edge as a curve in space.
struct EdgeCurve {
  // A line, an ellipse whose frame is of unit vectors at right angles, or a clamped spline.
  Shape curve;
  // Whether its parameter rises from the edge's start to its end.
  bool rises = true;
  // How far it is from one of the edge's trims.
  double error = 0;
};

// It is exact if the edge lies on a plane, or along a line of one of a face's parameters, and is
// otherwise fitted to the tolerance. Requires an edge that a face uses.
EdgeCurve CurveOfEdge(const Brep& model, int edge, double tolerance);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_EDGE_CURVES_H_
