// The best spline on given knots, in several senses (Heidrich, chapters 5 and 6). The axes must be
// valid and open, and their domains must hold the samples.

#ifndef SERVER_GEOMETRY_FIT_APPROXIMATION_H_
#define SERVER_GEOMETRY_FIT_APPROXIMATION_H_

#include <cstdint>
#include <span>
#include <vector>

#include "server/geometry/fit/problem.h"

namespace batten::fit {

// In L1 or L-infinity, coordinate by coordinate: exactly by a linear program, or for large problems
// by reweighted least squares, which comes close.
absl::StatusOr<std::vector<double>> SolveInNorm(const Samples& samples,
                                                std::span<const NurbsAxis> axes, Norm norm,
                                                Job& job);

// A square matrix R for which |R w| measures how badly the weights w fit, whatever the control
// points.
absl::StatusOr<Eigen::MatrixXd> WeightMisfit(const Samples& samples,
                                             std::span<const NurbsAxis> axes);

// The w with the least |R w|, scaled to start with 1: of any sign, which suits exact data, or
// before scaling all at least 1.
std::vector<double> FreeWeights(const Eigen::MatrixXd& misfit);
std::vector<double> PositiveWeights(const Eigen::MatrixXd& misfit);

// The least-squares spline with these positive weights.
absl::StatusOr<NurbsDefinition> SolveWithWeights(const Samples& samples,
                                                 std::span<const NurbsAxis> axes,
                                                 std::vector<double> weights, Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_APPROXIMATION_H_
