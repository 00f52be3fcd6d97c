#ifndef SERVER_GEOMETRY_QUERY_MEASURE_BOXES_H_
#define SERVER_GEOMETRY_QUERY_MEASURE_BOXES_H_

#include "server/geometry/query/figure.h"

namespace batten::query {

// Boxes that touch what they hold, to about 1e-9 of their size.

Box3 TightBoxOf(const brep::Brep& cad);
// In its part's coordinates.
Box3 TightBoxOfFace(const brep::Brep& cad, int face);
// With a graph drawn over its parameters.
absl::StatusOr<Box3> TightBoxOf(Compute& compute, const Patch& patch);
absl::StatusOr<Box3> TightBoxOf(Compute& compute, const Patches& patches);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_MEASURE_BOXES_H_
