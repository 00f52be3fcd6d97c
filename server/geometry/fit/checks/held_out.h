// How well a way of fitting predicts points that it has not seen.

#ifndef SERVER_GEOMETRY_FIT_CHECKS_HELD_OUT_H_
#define SERVER_GEOMETRY_FIT_CHECKS_HELD_OUT_H_

#include <functional>
#include <span>
#include <vector>

#include "server/geometry/fit/problem.h"

namespace batten::fit {

// Fits some of a problem's samples, given by rising indices, as all of them were fitted. The result
// needs its spline and parameters.
using Refit = std::function<absl::StatusOr<Fitted<Patch>>(std::span<const int>)>;

// The indices of the samples in three small neighbourhoods, far apart.
std::vector<std::vector<int>> Windows(const Samples& samples);

// Fits `members` again without an eighth of them, and returns the magnitudes of the residuals of
// those. If that is refused, as where a method needs a full grid, it leaves out whole lines of the
// first parameter instead. Empty if there is no fit without them.
absl::StatusOr<std::vector<double>> HeldOutErrors(Compute& compute, const Problem& problem,
                                                  std::span<const int> members, const Refit& refit);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_CHECKS_HELD_OUT_H_
