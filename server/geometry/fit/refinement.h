#ifndef SERVER_GEOMETRY_FIT_REFINEMENT_H_
#define SERVER_GEOMETRY_FIT_REFINEMENT_H_

#include "server/geometry/fit/problem.h"

namespace batten::fit {

// Starts from a single polynomial, and adds knots where residuals pass the tolerance until none
// does, a limit is reached, or no knot can help. Requires at least two values of each parameter.
absl::StatusOr<Fit> FitToTolerance(Compute& compute, const Problem& problem, int degree,
                                   int64_t max_control_points, Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_REFINEMENT_H_
