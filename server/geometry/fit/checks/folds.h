// Signs that a spline or its points pass through one place twice.

#ifndef SERVER_GEOMETRY_FIT_CHECKS_FOLDS_H_
#define SERVER_GEOMETRY_FIT_CHECKS_FOLDS_H_

#include <optional>

#include "server/geometry/fit/problem.h"

namespace batten::fit {

// A point at which a plane curve crosses itself, if it does though the polygon through its samples
// does not. Loops and overhanging ends smaller than `slack` do not count.
absl::StatusOr<std::optional<Vec2>> FindCrossing(Compute& compute, const Samples& samples,
                                                 const Patch& curve, double slack);

// The share of heights that lie over or under another layer of them, more than `slack` away. It is
// judged from up to a few thousand.
double OverhangingShare(const Samples& heights, double slack);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_CHECKS_FOLDS_H_
