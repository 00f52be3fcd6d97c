#ifndef SERVER_GEOMETRY_FIT_CHECKS_STRAYING_H_
#define SERVER_GEOMETRY_FIT_CHECKS_STRAYING_H_

#include "server/geometry/core/coverage.h"
#include "server/geometry/fit/problem.h"

namespace batten::fit {

struct Straying {
  // The most by which the spline leaves the values of the samples around it; for a path, its
  // distance from the line between two of them.
  double distance = 0;
  Vec3 parameters = Vec3::Zero();
  // Whether that is more than the bending of the samples themselves explains.
  bool too_far = false;
};

// Probes between the samples, with `slack` as the distance that is never too far. Of very many
// samples, a large choice is probed, and all the wide gaps. Heights are probed where covered.
absl::StatusOr<Straying> FindStraying(Compute& compute, const Problem& problem, const Patch& spline,
                                      const Coverage* coverage, double slack);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_CHECKS_STRAYING_H_
