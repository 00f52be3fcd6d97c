// Least-squares nets for blending splines whose locals are Bezier forms of one degree, laid out as
// FromNet reads them.
//
// Where samples are too few to determine the locals, these are made to agree with their neighbours.

#ifndef SERVER_GEOMETRY_FIT_BLENDING_LEAST_SQUARES_H_
#define SERVER_GEOMETRY_FIT_BLENDING_LEAST_SQUARES_H_

#include <span>
#include <vector>

#include "server/geometry/blending/blending.h"
#include "server/geometry/fit/problem.h"

namespace batten::fit {

// For samples anywhere on one or two axes.
absl::StatusOr<TensorArray> SolveScattered(const Samples& samples,
                                           std::span<const BlendingAxis> axes, int degree,
                                           Job& job);

// For samples on a grid with these parameter values, which takes one small solve for each axis.
absl::StatusOr<TensorArray> SolveGrid(TensorArray grid, std::span<const std::vector<double>> values,
                                      std::span<const BlendingAxis> axes, int degree, Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_BLENDING_LEAST_SQUARES_H_
