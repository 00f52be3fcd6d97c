// Blending splines whose locals are Taylor polynomials, so that no system need be solved (Lakså).

#ifndef SERVER_GEOMETRY_BLENDING_HERMITE_H_
#define SERVER_GEOMETRY_BLENDING_HERMITE_H_

#include <span>
#include <vector>

#include "server/geometry/blending/blending.h"

namespace batten {

// Cuts a net into locals. Along each axis it has an equal number of points for each knot. Requires
// valid axes without slots, as do the rest.
BlendingDefinition FromNet(std::vector<BlendingAxis> axes, const TensorArray& net);

// Along each axis, `jets` holds knot after knot the derivatives from order 0 up. So a surface's
// entry (i m + a, j n + b) is Du^a Dv^b at knots i and j.
BlendingDefinition FromJets(std::vector<BlendingAxis> axes, TensorArray jets);

// Rearranges rows as Patch gives them, one for each place in a grid of knots, into jets with
// derivatives up to `degree` along each axis. Those past the rows' `order` are 0.
TensorArray JetsFromRows(std::span<const size_t> knot_counts, int dimension,
                         std::span<const double> rows, int order, int degree);

// A curve of osculating arcs. `rows` holds each knot's point and first two derivatives.
absl::StatusOr<BlendingDefinition> FromArcs(BlendingAxis axis, int dimension,
                                            std::span<const double> rows);

// The Bezier triangle over the parameters (0, 0), (1, 0) and (0, 1) whose derivatives at the first
// are those in `row`, as Patch lists them up to `degree`.
Local TaylorTriangle(int degree, std::span<const double> row);

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_HERMITE_H_
