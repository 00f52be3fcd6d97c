// NURBS near or through points. By default knots are added until a tolerance holds.

#ifndef SERVER_GEOMETRY_FIT_FIT_H_
#define SERVER_GEOMETRY_FIT_FIT_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/fit/interpolation.h"
#include "server/geometry/fit/parameterization.h"

namespace batten {

inline constexpr size_t kMaxFitPoints = 20'000'000;
inline constexpr int kMaxFitDegree = 7;
// A surface's solve takes seconds at its limit, and grows faster than its size.
inline constexpr int64_t kMaxFitCurveControlPoints = 1 << 20;
inline constexpr int64_t kMaxFitSurfaceControlPoints = 1 << 16;
// The same for a volume, unless its points fill a grid.
inline constexpr int64_t kMaxFitVolumeControlPoints = 8000;

enum class Norm : uint8_t { kSquares, kSum, kLargest };

// NurbsFitOptions in fit.proto explains the fields.
struct NurbsFitOptions {
  bool interpolate = false;
  EndCondition ends = EndCondition::kAutomatic;
  std::vector<double> start_derivatives;
  std::vector<double> end_derivatives;
  std::vector<int> spans;
  std::vector<std::vector<double>> knots;
  Norm norm = Norm::kSquares;
  // One for each point, or none.
  std::vector<double> weights;
  bool rational = false;
  bool keep_parameters = false;
};

// What a fit to a tolerance must also keep to. FitRequest in fit.proto explains the fields.
struct FitRules {
  bool denoise = false;
  std::optional<double> noise;
  bool monotone = false;
  std::optional<Interval> bounds;
  bool closed = false;
  // In degrees.
  std::optional<double> corner_angle;
};

struct FitOptions {
  // The largest residual allowed. Default: 1e-3 of a curve's diagonal or of a graph's range, and
  // 1e-2 of the range of heights.
  std::optional<double> tolerance;
  // Default: 3 for NURBS.
  std::optional<int> degree;
  // 0 means the limit.
  int64_t max_control_points = 0;
  Parameterization parameterization = Parameterization::kAutomatic;
  bool affine_invariant = false;
  NurbsFitOptions nurbs;
  FitRules rules;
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
  // What the fit chose or found by itself.
  std::vector<std::string> notes;
  // With denoising: the noise's standard deviation, as stated or found.
  double noise = 0;
};

template <typename Spline>
struct Fitted : FitReport {
  std::shared_ptr<const Spline> spline;
};

using Fit = Fitted<Nurbs>;

// Fits a curve to points of two or three coordinates, in their order. A residual is the distance
// to the curve near the point's own parameter; with Parameterization::kX, the distance at equal x.
absl::StatusOr<Fit> FitCurve(Compute& compute, std::span<const double> points, int dimension,
                             FitOptions options, Job& job);

// Fits z(x, y) to points (x, y, z) over their bounding rectangle. A residual is the point's z less
// the surface's.
absl::StatusOr<Fit> FitHeights(Compute& compute, std::span<const double> points,
                               const FitOptions& options, Job& job);

// Fits a surface to points (x, y, z) that form a grid, in rows of `row_length` along v. A residual
// is the distance to the surface near the point's own parameters.
absl::StatusOr<Fit> FitGrid(Compute& compute, std::span<const double> points, int64_t row_length,
                            const FitOptions& options, Job& job);

// Fits a surface to points (x, y, z) in any order, which must form one sheet that does not close on
// itself. A residual is the distance to the surface near the point's own parameters.
absl::StatusOr<Fit> FitSheet(Compute& compute, std::span<const double> points,
                             const FitOptions& options, Job& job);

// Fits a function to rows of `parameters` numbers and then its `dimension` values: a track over
// time, or a field over x, y and z. A residual is the distance at equal parameters.
absl::StatusOr<Fit> FitFunction(Compute& compute, std::span<const double> rows, int parameters,
                                int dimension, const FitOptions& options, Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_FIT_H_
