// Smooth surfaces through the vertices of a triangulation.

#ifndef SERVER_GEOMETRY_FIT_TRIANGLE_FIT_H_
#define SERVER_GEOMETRY_FIT_TRIANGLE_FIT_H_

#include "server/geometry/blending/tin.h"
#include "server/geometry/blending/triangles.h"
#include "server/geometry/fit/fit.h"

namespace batten {

// A height surface through points (x, y, z): over the triangles of `tin`, or if it has none, over
// their Delaunay triangulation. Its vertices must be empty.
absl::StatusOr<Fitted<Tin>> FitTin(Compute& compute, std::span<const double> points,
                                   TinDefinition tin, const FitOptions& options);

// A surface of ERBS triangles through a mesh of any genus. Each vertex's local is the quadratic
// over its tangent plane that comes nearest to its neighbours. The parameters in the report are the
// numbers of the vertices.
absl::StatusOr<Fitted<BlendingTriangles>> FitTriangles(std::span<const double> points,
                                                       std::vector<uint32_t> triangles,
                                                       const BFunctionSpec& function,
                                                       const FitOptions& options);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_TRIANGLE_FIT_H_
