#ifndef SERVER_GEOMETRY_FIT_SHAPES_CORNERS_H_
#define SERVER_GEOMETRY_FIT_SHAPES_CORNERS_H_

#include "server/geometry/fit/between/fair_fit.h"

namespace batten::fit {

// As FitFairly, for a NURBS curve that keeps a corner wherever its samples turn by more than
// `degrees`. A graph's angles are those of a square plot. A closed path then starts at a corner.
absl::StatusOr<Fitted<Patch>> FitWithCorners(Compute& compute, Problem& problem, double degrees,
                                             const FitOptions& options, const Method& method,
                                             Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SHAPES_CORNERS_H_
