// Copies of any patch in another family, to a tolerance. A copy keeps its source's parameters, and
// its error is the largest distance at equal parameters.

#ifndef SERVER_GEOMETRY_FIT_CONVERSION_H_
#define SERVER_GEOMETRY_FIT_CONVERSION_H_

#include <memory>
#include <optional>

#include "kernels/base/job.h"
#include "server/geometry/blending/blending.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten {

struct ConversionOptions {
  // Without one, the first knots are the last.
  std::optional<double> tolerance;
  // Default: 3 for NURBS; for locals 2, or that of a source with one span.
  std::optional<int> degree;
  // Evenly spaced knots to start from along each axis; a periodic axis's last is not counted.
  int knots = 0;
  // Past this many control points the result is ResourceExhausted.
  size_t most_control_points = kMaxControlPoints;
  BFunctionSpec function;
  bool arcs = false;
};

template <typename Spline>
struct Converted {
  std::shared_ptr<const Spline> spline;
  double max_error = 0;
  size_t control_points = 0;
};

// Lakså's Hermite construction: each local is the source's Taylor polynomial, or osculating arc.
absl::StatusOr<Converted<Blending>> ToBlending(Compute& compute, const Patch& source,
                                               const ConversionOptions& options, Job& job);

// Interpolates at the Greville abscissae, and keeps creases. A triangle becomes a square with one
// side collapsed, as its grids are.
absl::StatusOr<Converted<Nurbs>> ToNurbs(Compute& compute, const Patch& source,
                                         const ConversionOptions& options, Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_CONVERSION_H_
