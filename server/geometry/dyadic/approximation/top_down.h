// Duchaineau, "Dyadic Splines" (1996), section 5.2.

#ifndef SERVER_GEOMETRY_DYADIC_APPROXIMATION_TOP_DOWN_H_
#define SERVER_GEOMETRY_DYADIC_APPROXIMATION_TOP_DOWN_H_

#include "kernels/base/job.h"
#include "server/geometry/dyadic/approximation/projection.h"
#include "server/geometry/dyadic/synthesis.h"

namespace batten::dyadic {

// A function to approximate.
struct Target {
  // The patch and the Compute must outlive it.
  static Target Of(Compute& compute, const Patch& patch);

  Sampler sample;
  // For each axis, rising values between which it is smooth. No stretch between them goes
  // unsampled.
  Knots breaks;
  // With these, the error is a guarantee. Without, it is found by sampling, with a margin.
  std::optional<std::array<int, 3>> degrees;
  Sampler denominator;
  // If it is zero outside a box, the approximation is exactly so too.
  std::optional<Box> support;
};

struct Approximation {
  Layers displacements;
  // The largest distance at equal parameters.
  double max_error = 0;
};

// Displaces, level by level, only the B-splines on cells that are still out of tolerance. Returns
// FailedPrecondition if that does not converge, and ResourceExhausted past `most_points`
// displacements.
absl::StatusOr<Approximation> ApproximateTopDown(const Space& space, const Target& target,
                                                 double tolerance, size_t most_points, Job& job);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_APPROXIMATION_TOP_DOWN_H_
