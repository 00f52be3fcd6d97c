#ifndef SERVER_SPLINE_NURBS_KNOT_INSERTION_H_
#define SERVER_SPLINE_NURBS_KNOT_INSERTION_H_

#include "server/spline/nurbs/nurbs.h"

namespace batten {

// Inserts a knot by Boehm's rule, which leaves the patch as it is. Returns InvalidArgument if the
// knot is outside the domain, or is there `degree` times already. Requires a valid definition.
absl::Status InsertKnot(NurbsDefinition& definition, int axis, double knot);

}  // namespace batten

#endif  // SERVER_SPLINE_NURBS_KNOT_INSERTION_H_
