// Knot insertion in blending splines (Dalmo, chapter 4).

#ifndef SERVER_GEOMETRY_BLENDING_KNOT_INSERTION_H_
#define SERVER_GEOMETRY_BLENDING_KNOT_INSERTION_H_

#include "server/geometry/blending/blending.h"

namespace batten {

// Inserts a knot without changing the patch, and returns its index. Its local fades from one
// neighbour's to the other's, and so takes copies of both their slots. Returns InvalidArgument if
// the knot is not inside a span. Requires a valid definition.
absl::StatusOr<size_t> InsertKnot(BlendingDefinition& definition, int axis, double knot);

// The highest degree along `axis` among a knot's locals.
int DegreeAt(const BlendingDefinition& definition, int axis, size_t knot);

// Replaces a knot's slots by one, whose Bezier locals of `degree` along that axis change the patch
// least in the mean square. Returns FailedPrecondition for locals with local_weights. Requires that
// `degree` is at least DegreeAt.
absl::Status ApproximateSlots(BlendingDefinition& definition, int axis, size_t knot, int degree);

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_KNOT_INSERTION_H_
