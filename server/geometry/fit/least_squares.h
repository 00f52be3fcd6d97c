#ifndef SERVER_GEOMETRY_FIT_LEAST_SQUARES_H_
#define SERVER_GEOMETRY_FIT_LEAST_SQUARES_H_

#include <span>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/fit/problem.h"

namespace batten::fit {

struct Solution {
  std::vector<double> control_points;
  // 0 for the plain least-squares solution; higher where smoothing had to hold it back.
  int damping = 0;
};

// Finds the control points on one or two open axes that minimise the squared error at the samples.
//
// Control points that the samples leave undetermined continue their neighbours smoothly. If some
// are determined so weakly that they land far outside the data, smoothing is raised, from
// `least_damping`, until they do not.
absl::StatusOr<Solution> SolveLeastSquares(const Samples& samples, std::span<const NurbsAxis> axes,
                                           int least_damping, Job& job);

// The same with no smoothing. Returns InvalidArgument if the samples leave a control point
// undetermined.
absl::StatusOr<std::vector<double>> SolveExactly(const Samples& samples,
                                                 std::span<const NurbsAxis> axes, Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_LEAST_SQUARES_H_
