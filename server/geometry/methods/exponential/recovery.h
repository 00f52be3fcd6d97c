// Finding a sparse exponential sum from its samples.

#ifndef SERVER_GEOMETRY_METHODS_EXPONENTIAL_RECOVERY_H_
#define SERVER_GEOMETRY_METHODS_EXPONENTIAL_RECOVERY_H_

#include <optional>
#include <string>

#include "kernels/base/job.h"
#include "server/geometry/methods/exponential/grid_samples.h"

namespace batten::prony {

struct RecoveryOptions {
  // Chosen if 0.
  int rank = 0;
  std::optional<double> noise;
  // The largest residual wanted.
  std::optional<double> tolerance;
};

// ExponentialFitResult in exponential.proto explains these.
struct Recovery {
  SumDefinition sum;
  int rank = 0;
  std::vector<double> singular_values;
  std::vector<double> standard_errors;
  // As stated, or that of the residuals.
  double noise = 0;
  std::vector<std::string> warnings;
};

// Among the ranks that the singular values suggest, and the ways to group their roots, takes the
// sum that is best by the Bayesian information criterion.
absl::StatusOr<Recovery> RecoverSum(Compute& compute, const GridSamples& samples,
                                    const RecoveryOptions& options, Job& job);

}  // namespace batten::prony

#endif  // SERVER_GEOMETRY_METHODS_EXPONENTIAL_RECOVERY_H_
