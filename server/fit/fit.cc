#include "server/fit/fit.h"

#include "kernels/base/status.h"
#include "server/fit/refinement.h"

namespace batten {

absl::StatusOr<Fit> FitCurve(Compute& compute, std::span<const double> points, int dimension,
                             const FitOptions& options, Job& job) {
  ASSIGN_OR_RETURN(const fit::Problem problem, fit::Problem::ForCurve(points, dimension, options));
  return fit::FitToTolerance(compute, problem, options, job);
}

absl::StatusOr<Fit> FitHeights(Compute& compute, std::span<const double> points,
                               const FitOptions& options, Job& job) {
  ASSIGN_OR_RETURN(const fit::Problem problem, fit::Problem::ForHeights(points, options));
  return fit::FitToTolerance(compute, problem, options, job);
}

}  // namespace batten
