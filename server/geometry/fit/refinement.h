#ifndef SERVER_GEOMETRY_FIT_REFINEMENT_H_
#define SERVER_GEOMETRY_FIT_REFINEMENT_H_

#include <cstdint>
#include <functional>
#include <vector>

#include "server/geometry/fit/problem.h"

namespace batten::fit {

// Finds the spline on the given open axes. It may move the problem's parameters within them.
using KnotSolver = std::function<absl::StatusOr<NurbsDefinition>(const std::vector<NurbsAxis>&)>;

// Starts from a single polynomial, and adds knots where residuals pass their allowances until none
// does, there are `limit` control points, or no knot can help. Requires at least two values of each
// parameter. The result is a Nurbs.
absl::StatusOr<Attempt> FitToTolerance(Compute& compute, const Problem& problem, int degree,
                                       int64_t limit, const KnotSolver& solve, Job& job);

// Up to this many control points a solve is cheap, so each round adds few knots.
inline constexpr size_t kSmallFit = 2000;

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_REFINEMENT_H_
