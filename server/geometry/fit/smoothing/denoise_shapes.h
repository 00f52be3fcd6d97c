// Denoising of shapes in space. Their parameters are guessed from the noisy points, and the jitter
// in them would pass for shape. So samples are moved to their feet, where only what lies across
// counts.

#ifndef SERVER_GEOMETRY_FIT_SMOOTHING_DENOISE_SHAPES_H_
#define SERVER_GEOMETRY_FIT_SMOOTHING_DENOISE_SHAPES_H_

#include <memory>
#include <optional>

#include "server/geometry/fit/smoothing/denoise.h"

namespace batten::fit {

// As Denoise. The first and last samples keep their parameters.
absl::StatusOr<Denoised> DenoisePath(Compute& compute, Samples& path, bool periodic,
                                     std::optional<double> noise, Job& job);

struct DenoisedSheet {
  std::shared_ptr<const Nurbs> spline;
  // The standard deviation across it.
  double noise = 0;
};

// The surface, on even knots over the unit square, that should predict new samples best.
absl::StatusOr<DenoisedSheet> DenoiseSheet(Compute& compute, Samples& sheet,
                                           const FitOptions& options, Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SMOOTHING_DENOISE_SHAPES_H_
