#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_GAUGE_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_GAUGE_H_

#include <span>

#include "server/geometry/core/half_edges.h"
#include "server/geometry/methods/implicit/level_set.h"

namespace batten::implicit {

struct Reading {
  // The largest distance from the triangle to the level set, in tolerances. Past 1 it may be rough.
  float error = 0;
  // If it is a rim edge that misses: which of the three. Otherwise -1.
  int rim_side = -1;
};

// Measures some triangles on one thread, into their places among the readings. Samples are no
// further apart than the level set's grain, and closer where they do not fit a quadratic.
absl::Status Gauge(const LevelSet& level_set, std::span<const Vertex> vertices,
                   const HalfEdges& mesh, std::span<const int> triangles,
                   std::span<Reading> readings);

}  // namespace batten::implicit

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_GAUGE_H_
