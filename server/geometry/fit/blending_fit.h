// Blending splines from sampled curves and heights (Dalmo, chapters 3 and 5).
//
// Knots are chosen among the samples: first by a partition, then wherever residuals pass the
// tolerance. The spline can pass through the samples at its knots, so that always comes to an end.

#ifndef SERVER_GEOMETRY_FIT_BLENDING_FIT_H_
#define SERVER_GEOMETRY_FIT_BLENDING_FIT_H_

#include "server/geometry/blending/blending.h"
#include "server/geometry/fit/fit.h"
#include "server/geometry/fit/partition.h"

namespace batten {

// BlendingFitOptions in fit.proto explains the fields.
struct BlendingFitOptions {
  // Whether each local is a Taylor polynomial from differences, rather than all from least squares.
  bool hermite = false;
  BFunctionSpec function;
  fit::Partition partition = fit::Partition::kAutomatic;
  int knots = 0;
  bool closed = false;
  bool arcs = false;
};

// As FitCurve and FitHeights. The default degree is 2, or 1 for heights by least squares.
absl::StatusOr<Fitted<Blending>> FitBlendingCurve(Compute& compute, std::span<const double> points,
                                                  int dimension, const FitOptions& options,
                                                  const BlendingFitOptions& blending, Job& job);
absl::StatusOr<Fitted<Blending>> FitBlendingHeights(Compute& compute,
                                                    std::span<const double> points,
                                                    const FitOptions& options,
                                                    const BlendingFitOptions& blending, Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_BLENDING_FIT_H_
