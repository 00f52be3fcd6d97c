// Guaranteed ranges of dyadic splines. B-splines are not negative and sum to 1, so each layer lies
// in the hull of its displacements.

#ifndef SERVER_GEOMETRY_DYADIC_BOUNDS_H_
#define SERVER_GEOMETRY_DYADIC_BOUNDS_H_

#include "server/geometry/dyadic/synthesis.h"

namespace batten::dyadic {

// What holds some points.
struct Envelope {
  Box box;
  // The greatest distance from the origin.
  double norm = 0;
};

// Holds the sum of the layers after `layer` over a region.
Envelope BoundTail(const Displacements& spline, int layer, const Box& region);

// Holds the spline over a region: the hull of a few thousand control points, widened by the finer
// layers.
Envelope Bound(const Displacements& spline, const Box& region);

// A bound on the distance from the origin over the whole domain, a few percent above the truth. It
// follows the displacements, so a deep and narrow feature costs little. Requires that there is no
// fractal.
double MaxNorm(const Displacements& spline);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_BOUNDS_H_
