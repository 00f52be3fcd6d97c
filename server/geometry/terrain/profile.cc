#include "server/geometry/terrain/profile.h"

#include <cmath>
#include <functional>

#include "kernels/base/status.h"

namespace batten {
namespace {

using GroundScale = std::function<std::array<double, 2>(double y)>;

// The rows, with their heights still 0.
absl::StatusOr<std::vector<double>> Stations(std::span<const double> path, int count,
                                             const GroundScale& scale_at) {
  const size_t corners = path.size() / 2;
  if (corners < (count > 0 ? 2U : 1U)) return InvalidArgument("path has only %d points", corners);
  if (count < 0 || count == 1)
    return InvalidArgument("count is %d; it must be at least 2, or 0", count);
  if (std::max<size_t>(count, corners) > kMaxProfilePoints)
    return TooLarge("a profile may have %d points", kMaxProfilePoints);
  std::vector<double> own;
  for (size_t i = 0; i < path.size(); i += 2) {
    if (!(std::abs(path[i]) + std::abs(path[i + 1]) < 1e50))
      return InvalidArgument("path[%d] is not finite", i / 2);
    double distance = i == 0 ? 0 : own[own.size() - 4];
    // In parts, since the length of a degree changes along the way.
    constexpr int kParts = 32;
    for (int part = 0; i > 0 && part < kParts; ++part) {
      const auto [east, north] =
          scale_at(std::lerp(path[i - 1], path[i + 1], (part + 0.5) / kParts));
      distance +=
          std::hypot(east * (path[i] - path[i - 2]), north * (path[i + 1] - path[i - 1])) / kParts;
    }
    own.insert(own.end(), {distance, path[i], path[i + 1], 0});
  }
  if (count == 0) return own;
  std::vector<double> rows;
  const double length = own[own.size() - 4];
  size_t leg = 0;
  for (int i = 0; i < count; ++i) {
    const double distance = Interval{0, length}.At(i / (count - 1.0));
    while (leg + 2 < corners && own[4 * leg + 4] < distance) ++leg;
    const double* from = &own[4 * leg];
    const double share = from[4] > from[0] ? (distance - from[0]) / (from[4] - from[0]) : 0;
    rows.insert(rows.end(), {distance, std::lerp(from[1], from[5], share),
                             std::lerp(from[2], from[6], share), 0});
  }
  return rows;
}

}  // namespace

absl::StatusOr<std::vector<double>> TerrainProfile(Compute& compute, const Patch& terrain,
                                                   std::span<const double> path, int count) {
  ASSIGN_OR_RETURN(std::vector<double> rows,
                   Stations(path, count, [&](double y) { return terrain.GroundScale(y); }));
  std::vector<double> points;
  for (size_t i = 0; i < rows.size(); i += 4) {
    for (int axis = 0; axis < 2; ++axis) {
      if (terrain.Admit(axis, /*clamp=*/false, points.emplace_back(rows[i + 1 + axis]))) continue;
      return Error(absl::StatusCode::kOutOfRange,
                   "path reaches %c = %.15g, outside the terrain's [%.15g, %.15g]", "xy"[axis],
                   points.back(), terrain.Reach(axis).min, terrain.Reach(axis).max);
    }
  }
  ASSIGN_OR_RETURN(const Buffer heights, terrain.EvaluatePoints(compute, points, 0));
  for (size_t i = 0; i < rows.size() / 4; ++i) rows[4 * i + 3] = heights.as<double>()[i];
  return rows;
}

absl::StatusOr<std::vector<double>> GlobeProfile(Compute& compute, const map::Surface& surface,
                                                 std::span<const double> path, int count,
                                                 bool ellipsoidal, Job& job) {
  for (size_t i = 0; i < path.size(); i += 2) {
    if (std::abs(path[i]) > 720 || std::abs(path[i + 1]) > 90) {
      return Error(absl::StatusCode::kOutOfRange,
                   "path[%d] is not a longitude and latitude in degrees", i / 2);
    }
  }
  ASSIGN_OR_RETURN(std::vector<double> rows, Stations(path, count, map::DegreeLengths));
  for (size_t i = 0; i < rows.size(); i += 4) {
    RETURN_IF_ERROR(job.Check());
    ASSIGN_OR_RETURN(const std::vector<double> height,
                     surface.Sample(compute, {&rows[i + 1], 1}, {&rows[i + 2], 1},
                                    {.ellipsoidal = ellipsoidal}));
    rows[i + 3] = height[0];
  }
  return rows;
}

}  // namespace batten
