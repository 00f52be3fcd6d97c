// Least-squares B-spline fits, with knots added until a tolerance holds.

#ifndef SERVER_FIT_FIT_H_
#define SERVER_FIT_FIT_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernels/base/job.h"
#include "server/spline/nurbs/nurbs.h"

namespace batten {

inline constexpr size_t kMaxFitPoints = 20'000'000;
inline constexpr int kMaxFitDegree = 7;
// A surface's solve takes seconds at its limit, and grows faster than its size.
inline constexpr int64_t kMaxFitCurveControlPoints = 1 << 20;
inline constexpr int64_t kMaxFitSurfaceControlPoints = 1 << 16;

// The values equal those of the API's enum, which explains them.
enum class Parameterization : uint8_t { kAutomatic, kUniform, kChordLength, kCentripetal, kX };

struct FitOptions {
  // The largest residual allowed. Default: 1e-3 of a curve's diagonal, 1e-2 of a surface's range.
  std::optional<double> tolerance;
  // Default: 3 for NURBS.
  std::optional<int> degree;
  // 0 means the limit.
  int64_t max_control_points = 0;
  Parameterization parameterization = Parameterization::kAutomatic;
};

struct FitReport {
  double tolerance = 0;
  // For each point: the parameters at which it was fitted, and its residual.
  std::vector<double> parameters;
  std::vector<double> residuals;
  double max_residual = 0;
  double mean_residual = 0;
  double rms_residual = 0;
  int64_t points_outside = 0;
  std::vector<std::string> warnings;
};

template <typename Spline>
struct Fitted : FitReport {
  std::shared_ptr<const Spline> spline;
};

using Fit = Fitted<Nurbs>;

// Fits a curve to points of two or three coordinates, in their order. A residual is the distance
// to the curve near the point's own parameter; with Parameterization::kX, the distance at equal x.
absl::StatusOr<Fit> FitCurve(Compute& compute, std::span<const double> points, int dimension,
                             const FitOptions& options, Job& job);

// Fits z(x, y) to points (x, y, z) over their bounding rectangle. A residual is the point's z less
// the surface's.
absl::StatusOr<Fit> FitHeights(Compute& compute, std::span<const double> points,
                               const FitOptions& options, Job& job);

}  // namespace batten

#endif  // SERVER_FIT_FIT_H_
