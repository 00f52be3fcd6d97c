#ifndef SERVER_FIT_REFINEMENT_H_
#define SERVER_FIT_REFINEMENT_H_

#include <functional>
#include <vector>

#include "server/fit/fit.h"
#include "server/fit/least_squares.h"

namespace batten::fit {

// Gives each sample's residual against a spline.
using ResidualMeasure = std::function<absl::StatusOr<std::vector<double>>(const Nurbs&)>;

// Starts from a single polynomial, and adds knots where residuals pass the tolerance until none
// does, a limit is reached, or no knot can help. Requires at least two values of each parameter.
absl::StatusOr<Fit> FitToTolerance(const Samples& samples, double tolerance,
                                   const FitOptions& options, const ResidualMeasure& measure,
                                   Job& job);

}  // namespace batten::fit

#endif  // SERVER_FIT_REFINEMENT_H_
