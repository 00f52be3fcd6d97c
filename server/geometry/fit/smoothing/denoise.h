#ifndef SERVER_GEOMETRY_FIT_SMOOTHING_DENOISE_H_
#define SERVER_GEOMETRY_FIT_SMOOTHING_DENOISE_H_

#include <optional>

#include "server/geometry/fit/problem.h"

namespace batten::fit {

// The smooth function behind noisy samples.
struct Denoised {
  // Its values, densely enough that a spline through them is the same function.
  Samples samples;
  // The standard deviation of a sample of weight 1, in each coordinate.
  double noise = 0;
  // The same of the function itself, about.
  double uncertainty = 0;
  // For a surface; see Problem.
  double aspect = 1;
};

// The expected squared error at a new sample, of a fit with this sum of squared errors and degrees
// of freedom: by generalised cross-validation, or by Mallows' rule if the noise is given.
double PredictionScore(double squares, double freedom, size_t samples, std::optional<double> noise);

// Fits a cubic spline with more knots than it needs, and penalises its bending. The penalty is the
// one with the least PredictionScore. Large surfaces are smoothed in overlapping parts, each with
// its own penalty.
absl::StatusOr<Denoised> Denoise(Compute& compute, const Samples& samples, bool periodic,
                                 std::optional<double> noise, Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SMOOTHING_DENOISE_H_
