// LR B-spline surfaces from point clouds (Skytt, Harpham, Dokken and Dahl).

#ifndef SERVER_GEOMETRY_FIT_SCATTERED_LR_FIT_H_
#define SERVER_GEOMETRY_FIT_SCATTERED_LR_FIT_H_

#include <cstdint>
#include <optional>

#include "server/geometry/core/coverage.h"
#include "server/geometry/fit/problem.h"
#include "server/geometry/refined/refined.h"

namespace batten {

inline constexpr int64_t kMaxLrControlPoints = 1 << 21;

// LrFitOptions in fit.proto explains the fields.
struct LrFitOptions {
  enum class Solver : uint8_t { kBoth, kLeastSquares, kMba };

  int degree = 2;
  // 0 means the limit.
  int64_t max_control_points = 0;
  Solver solver = Solver::kBoth;
  bool one_function = false;
  std::optional<double> smoothing;
  int tile_control_points = 0;
};

// Fits the heights of Problem::ForHeights, refining wherever one is outside the tolerance. Where
// `coverage` has no data, the surface stays within the tolerance of the range of the heights. The
// result is a Refined.
absl::StatusOr<fit::Attempt> FitLr(Compute& compute, const fit::Problem& problem,
                                   const Coverage& coverage, const LrFitOptions& options, Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_SCATTERED_LR_FIT_H_
