#ifndef SERVER_GEOMETRY_FIT_NURBS_METHOD_H_
#define SERVER_GEOMETRY_FIT_NURBS_METHOD_H_

#include <vector>

#include "server/geometry/fit/problem.h"

namespace batten::fit {

// Adds knots until a problem's allowances hold, and then looks for a curve with fewer. It is a
// Method for FitFairly, and its result is a Nurbs.
absl::StatusOr<Attempt> AttemptNurbs(Compute& compute, Problem& problem, const FitOptions& options,
                                     Job& job);

// The least-squares spline on open axes that keeps to a problem's bounds and direction. For a
// periodic problem it has the same knots, and more if they are too few.
absl::StatusOr<NurbsDefinition> SolveWithRules(const Problem& problem, std::vector<NurbsAxis> axes,
                                               Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_NURBS_METHOD_H_
