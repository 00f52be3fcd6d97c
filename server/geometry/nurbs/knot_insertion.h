#ifndef SERVER_GEOMETRY_NURBS_KNOT_INSERTION_H_
#define SERVER_GEOMETRY_NURBS_KNOT_INSERTION_H_

#include "server/geometry/nurbs/nurbs.h"

namespace batten {

// Inserts a knot by Boehm's rule, which leaves the patch as it is. Returns InvalidArgument if the
// knot is outside the domain, or is there `degree` times already. Requires a valid definition.
absl::Status InsertKnot(NurbsDefinition& definition, int axis, double knot);

// The same patch on open axes whose end knots have full multiplicity. Requires a valid definition.
NurbsDefinition Clamped(const NurbsDefinition& definition);

// A clamped surface's or volume's side at the start or end of one parameter.
NurbsDefinition SideOf(const NurbsDefinition& clamped, int axis, bool last);

// The part of a patch over a range of each parameter. Requires open axes, and ranges in their
// domains.
NurbsDefinition Restricted(NurbsDefinition definition, std::span<const Interval> ranges);

}  // namespace batten

#endif  // SERVER_GEOMETRY_NURBS_KNOT_INSERTION_H_
