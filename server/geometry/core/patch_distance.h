#ifndef SERVER_GEOMETRY_CORE_PATCH_DISTANCE_H_
#define SERVER_GEOMETRY_CORE_PATCH_DISTANCE_H_

#include <span>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/core/patch.h"

namespace batten {

// Rising values along each parameter, which cut a box into spans.
using Knots = std::vector<std::vector<double>>;

// The largest distances between two patches at equal parameters, which bound those between them as
// shapes. They are found by sampling, with a margin for the peaks between samples.
struct PatchDistance {
  double largest = 0;
  // For each axis and span: over all of the other parameters, and where those are at their knots.
  std::vector<std::vector<double>> in_strip;
  std::vector<std::vector<double>> on_knot_lines;
};

// Samples each span of `knots`, and each of the source's own within them. Returns
// FailedPrecondition where the source has no data.
absl::StatusOr<PatchDistance> MeasureDistance(Compute& compute, const Patch& source,
                                              const Patch& copy, const Knots& knots, Job& job);

// Evaluates a grid, and returns FailedPrecondition if the patch has no data somewhere on it.
absl::StatusOr<Buffer> EvaluateWhole(Compute& compute, const Patch& patch, const Knots& grid,
                                     int order);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_PATCH_DISTANCE_H_
