#include "server/geometry/terrain/profile.h"

#include <cmath>
#include <functional>

#include "kernels/base/status.h"

namespace batten {
namespace {

using StretchAt = std::function<Stretch(double x, double y)>;

// The rows, with their heights still 0.
absl::StatusOr<std::vector<double>> Stations(std::span<const double> path, int count,
                                             const StretchAt& stretch_at) {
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
      const double share = (part + 0.5) / kParts;
      distance += stretch_at(std::lerp(path[i - 2], path[i], share),
                             std::lerp(path[i - 1], path[i + 1], share))
                      .Length(path[i] - path[i - 2], path[i + 1] - path[i - 1]) /
                  kParts;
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
  ASSIGN_OR_RETURN(std::vector<double> rows, Stations(path, count, [&](double x, double y) {
                     return terrain.GroundStretch(x, y);
                   }));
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
                                                 bool ellipsoidal, map::Purpose::Gaps gaps,
                                                 Job& job) {
  for (size_t i = 0; i < path.size(); i += 2) {
    if (std::abs(path[i]) > 720 || std::abs(path[i + 1]) > 90) {
      return Error(absl::StatusCode::kOutOfRange,
                   "path[%d] is not a longitude and latitude in degrees", i / 2);
    }
  }
  const auto on_ellipsoid = [](double /*longitude*/, double latitude) {
    const auto [east, north] = map::DegreeLengths(latitude);
    return Stretch{east, north};
  };
  ASSIGN_OR_RETURN(std::vector<double> rows, Stations(path, count, on_ellipsoid));
  // Few enough that a cancel is soon seen, even if each needs a block decoded.
  constexpr size_t kBatchRows = 64;
  for (size_t first = 0; first < rows.size(); first += 4 * kBatchRows) {
    RETURN_IF_ERROR(job.Check());
    std::vector<double> points;
    for (size_t i = first; i < std::min(first + 4 * kBatchRows, rows.size()); i += 4)
      points.insert(points.end(), {rows[i + 1], rows[i + 2]});
    map::LoosePlaces places(points);
    ASSIGN_OR_RETURN(const std::vector<double> heights,
                     surface.Sample(compute, places, {.ellipsoidal = ellipsoidal, .gaps = gaps}));
    for (size_t i = 0; i < heights.size(); ++i) rows[first + 4 * i + 3] = heights[i];
  }
  return rows;
}

}  // namespace batten
