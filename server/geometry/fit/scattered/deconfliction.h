// Rejects the points of overlapping surveys that disagree with better ones (Skytt et al.).

#ifndef SERVER_GEOMETRY_FIT_SCATTERED_DECONFLICTION_H_
#define SERVER_GEOMETRY_FIT_SCATTERED_DECONFLICTION_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "server/geometry/fit/problem.h"

namespace batten {

// Deconfliction in fit.proto explains the fields.
struct DeconflictionOptions {
  // For each survey, whose points follow those of the one before.
  std::vector<int64_t> sizes;
  std::vector<double> priorities;
  std::optional<double> max_offset;
  double min_share = 0.75;
  int cell_points = 8;
  std::optional<double> max_gap;
};

// The values equal those of the API's enum, which explains them.
enum class Rejection : uint8_t { kNone, kOffset, kRange, kShare, kSpread };

struct RejectedPoint {
  // Among all the points.
  size_t index = 0;
  Rejection reason = Rejection::kNone;
  // How far it lies above the better surveys around it.
  double offset = 0;
};

// Tests a survey's residuals in one cell against those of the surveys accepted there.
Rejection JudgeCell(std::span<const double> accepted, std::span<const double> tested,
                    double max_offset, double min_share);

// For the heights of Problem::ForHeights. The result is in the points' order.
absl::StatusOr<std::vector<RejectedPoint>> Deconflict(Compute& compute, const fit::Problem& problem,
                                                      const DeconflictionOptions& options,
                                                      Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_SCATTERED_DECONFLICTION_H_
