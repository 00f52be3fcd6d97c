#include "server/geometry/fit/checks/folds.h"

#include <algorithm>
#include <numbers>
#include <optional>
#include <span>
#include <vector>

#include "kernels/base/status.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten::fit {
namespace {

constexpr size_t kMostVertices = 200'000;

// The first crossing of two segments that are not neighbours, and that `counts` accepts.
template <typename Counts>
std::optional<Vec2> FirstCrossing(std::span<const Vec3> line, const Counts& counts) {
  std::vector<Box3> boxes;
  for (size_t i = 1; i < line.size(); ++i) boxes.push_back(Box3(line[i - 1]).extend(line[i]));
  const BoxTree tree(boxes);
  // Whether a point is left of a segment. One on it counts as right, so that a crossing through a
  // vertex is found once.
  const auto is_left = [&](int segment, const Vec3& point) {
    return (line[segment + 1] - line[segment]).cross(point - line[segment]).z() > 0;
  };
  for (int i = 0; i < std::ssize(boxes); ++i) {
    for (const int j : tree.Meeting(boxes[i])) {
      if (j > i + 1 && is_left(i, line[j]) != is_left(i, line[j + 1]) &&
          is_left(j, line[i]) != is_left(j, line[i + 1]) && counts(i, j))
        return (line[i] + line[i + 1]).head<2>() / 2;
    }
  }
  return std::nullopt;
}

// Whether the origin lies among the places, with no half-plane free of them.
bool SurroundOrigin(std::span<const Vec3> places) {
  std::vector<double> angles(places.size());
  std::ranges::transform(places, angles.begin(),
                         [](const Vec3& place) { return std::atan2(place.y(), place.x()); });
  std::ranges::sort(angles);
  angles.push_back(angles[0] + 2 * std::numbers::pi);
  return std::ranges::adjacent_find(angles, [](double a, double b) { return b - a > 3; }) ==
         angles.end();
}

}  // namespace

absl::StatusOr<std::optional<Vec2>> FindCrossing(Compute& compute, const Samples& samples,
                                                 const Patch& curve, double slack) {
  const std::vector<double>& breaks = curve.axes()[0].breaks;
  if (breaks.size() > kMostVertices / 4) return std::nullopt;
  const int parts = static_cast<int>(std::clamp<size_t>(4000 / breaks.size(), 4, 64));
  std::vector<double> at = {breaks[0]};
  for (size_t i = 1; i < breaks.size(); ++i) {
    for (int k = 1; k <= parts; ++k)
      at.push_back(Interval{breaks[i - 1], breaks[i]}.At(1.0 * k / parts));
  }
  ASSIGN_OR_RETURN(const Buffer points, curve.EvaluatePoints(compute, at, 0));
  std::vector<Vec3> line(at.size());
  std::vector<double> lengths(at.size());
  for (size_t i = 0; i < line.size(); ++i) {
    line[i] = Samples::Padded(&points.as<double>()[2 * i], 2);
    if (i > 0) lengths[i] = lengths[i - 1] + (line[i] - line[i - 1]).norm();
  }
  const std::optional<Vec2> crossing = FirstCrossing(line, [&](int i, int j) {
    const double outside = lengths[i] + lengths.back() - lengths[j + 1];
    return std::min(lengths[j] - lengths[i + 1], outside) > 8 * slack;
  });
  if (!crossing) return std::nullopt;
  line.clear();
  for (const int i : Scattered(samples.count(), kMostVertices)) line.push_back(samples.value(i));
  line.erase(std::ranges::unique(line).begin(), line.end());
  if (curve.axes()[0].periodic && line.front() != line.back()) line.push_back(line.front());
  const bool is_closed = line.front() == line.back();
  const auto is_proper = [&](int i, int j) {
    return !is_closed || i > 0 || j + 2 < std::ssize(line);
  };
  return FirstCrossing(line, is_proper) ? std::nullopt : crossing;
}

// Around a point of an overhang the heights fall into two layers, and the other layer surrounds it.
// At a cliff the other layer lies to one side.
double OverhangingShare(const Samples& heights, double slack) {
  constexpr size_t kAround = 16;
  constexpr size_t kLeastInLayer = 4;
  if (heights.count() < 3 * kAround) return 0;
  const Samples samples = heights.Subset(Scattered(heights.count(), 4000));
  const std::vector<Vec3> places = UnitPlaces(samples);
  const BoxTree tree(places);
  const double least = std::max(slack, 0.05 * RangeOf(samples.values).length());
  const std::vector<int> tested = Scattered(places.size(), 600);
  const auto overhangs = [&](int own) {
    std::vector<int> around = tree.Nearest(places[own], kAround);
    std::ranges::sort(around, {}, [&](int i) { return samples.values[i]; });
    const auto height = [&](size_t k) { return samples.values[around[k]]; };
    for (size_t k = kLeastInLayer; k + kLeastInLayer <= kAround; ++k) {
      if (height(k) - height(k - 1) < std::max(least, (height(kAround - 1) - height(0)) / 2))
        continue;
      const auto others = samples.values[own] < height(k) ? std::span(around).subspan(k)
                                                          : std::span(around).first(k);
      std::vector<Vec3> offsets(others.size());
      std::ranges::transform(others, offsets.begin(),
                             [&](int i) -> Vec3 { return places[i] - places[own]; });
      return SurroundOrigin(offsets);
    }
    return false;
  };
  return static_cast<double>(std::ranges::count_if(tested, overhangs)) /
         static_cast<double>(tested.size());
}

}  // namespace batten::fit
