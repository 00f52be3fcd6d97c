#include "server/geometry/fit/shapes/ordering.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/segment.h"
#include "server/geometry/fit/problem.h"
#include "server/geometry/fit/shapes/thinning.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten::fit {
namespace {

// The spanning tree takes the square of this many steps.
constexpr size_t kMostTreePoints = 3000;

std::vector<Vec3> PointsOf(std::span<const double> rows, int dimension) {
  std::vector<Vec3> points(rows.size() / dimension);
  for (size_t i = 0; i < points.size(); ++i)
    points[i] = Samples::Padded(&rows[i * dimension], dimension);
  return points;
}

// Scales each axis to its own range.
std::vector<Vec3> InUnitBox(std::vector<Vec3> points) {
  Box3 box;
  for (const Vec3& point : points) box.extend(point);
  for (Vec3& point : points) point = (point - box.min()).array() / box.sizes().array().max(1e-300);
  return points;
}

double PolygonLength(std::span<const Vec3> points) {
  double length = 0;
  for (size_t i = 1; i < points.size(); ++i) length += (points[i] - points[i - 1]).norm();
  return length;
}

// The mean cosine of a polygon's turns.
double Onwardness(std::span<const Vec3> points) {
  double sum = 0;
  for (size_t i = 2; i < points.size(); ++i)
    sum +=
        (points[i] - points[i - 1]).normalized().dot((points[i - 1] - points[i - 2]).normalized());
  return points.size() > 2 ? sum / static_cast<double>(points.size() - 2) : 1;
}

// The longest path in the shortest tree that joins some points.
struct Backbone {
  std::vector<Vec3> points;
  // Of the tree's length. It is 1 for points on a curve.
  double share = 1;
};

Backbone BackboneOf(std::span<const Vec3> points) {
  // Prim's algorithm. Each point's parent joins the tree before it does.
  std::vector<int> joined;
  std::vector<int> parents(points.size(), -1);
  std::vector<double> gaps(points.size(), INFINITY);
  for (int next = 0; next >= 0;) {
    const int added = joined.emplace_back(std::exchange(next, -1));
    gaps[added] = -1;
    for (int i = 0; i < std::ssize(points); ++i) {
      if (gaps[i] < 0) continue;
      if (const double gap = (points[i] - points[added]).squaredNorm(); gap < gaps[i]) {
        gaps[i] = gap;
        parents[i] = added;
      }
      if (next < 0 || gaps[i] < gaps[next]) next = i;
    }
  }
  // From the leaves up: the longest way down from each point, and the longest two that meet.
  std::vector<double> depths(points.size());
  std::vector<int> deepest(points.size(), -1);
  std::array<int, 2> arms = {0, -1};
  int turning_child = -1;
  double longest = 0;
  double total = 0;
  for (size_t k = joined.size(); k-- > 1;) {
    const int child = joined[k];
    const int parent = parents[child];
    const double edge = (points[child] - points[parent]).norm();
    total += edge;
    if (depths[parent] + edge + depths[child] >= longest) {
      longest = depths[parent] + edge + depths[child];
      arms = {parent, deepest[parent]};
      turning_child = child;
    }
    if (edge + depths[child] >= depths[parent]) {
      depths[parent] = edge + depths[child];
      deepest[parent] = child;
    }
  }
  Backbone backbone{{points[arms[0]]}, total > 0 ? longest / total : 1};
  for (int i = arms[1]; i >= 0; i = deepest[i]) backbone.points.push_back(points[i]);
  std::ranges::reverse(backbone.points);
  for (int i = turning_child; i >= 0; i = deepest[i]) backbone.points.push_back(points[i]);
  return backbone;
}

// A noisy band's tree is a thicket, so its points are merged until it is a line.
absl::StatusOr<Backbone> Centreline(std::span<const Vec3> points, Job& job) {
  const std::vector<Vec3> some = Thinned(points, kMostTreePoints);
  Backbone backbone = BackboneOf(some);
  double side = PolygonLength(backbone.points) / static_cast<double>(backbone.points.size());
  if (backbone.share > 0.999) return backbone;
  while (backbone.share < 0.93 || Onwardness(backbone.points) < 0.85) {
    RETURN_IF_ERROR(job.Check());
    const std::vector<Vec3> means = MeansOfCubes(some, side *= 1.4);
    // So few would make a line of any blob.
    if (means.size() < 24) break;
    Backbone coarser = BackboneOf(means);
    // Cubes have grown past the room between two parts of the curve.
    if (backbone.share >= 0.93 && coarser.share < 0.9) break;
    backbone = std::move(coarser);
  }
  // What zigzag is left would sort points by the side of the band that they lie on.
  for (int pass = 0; pass < 4; ++pass) {
    const std::vector<Vec3> rough = backbone.points;
    for (size_t i = 1; i + 1 < rough.size(); ++i)
      backbone.points[i] = (rough[i - 1] + 2 * rough[i] + rough[i + 1]) / 4;
  }
  return backbone;
}

// Successive steps between points in random order turn back more often than not.
bool JumpsAbout(std::span<const Vec3> unit) {
  if (unit.size() < 12) return false;
  const auto count = static_cast<double>(unit.size());
  // Nor do they get anywhere, as a zigzag does.
  double strides = 0;
  for (size_t i = 2; i < unit.size(); ++i) strides += (unit[i] - unit[i - 2]).norm();
  return Onwardness(unit) < -0.15 && std::min(PolygonLength(unit), strides) > 0.25 * count;
}

// Whether rows with the same x are the upright sides of an outline, rather than repeated readings,
// which differ little or at random.
bool HasUprights(std::span<const Vec3> unit) {
  int tall = 0;
  int reversals = 0;
  int repeats = 0;
  for (size_t i = 1; i < unit.size(); ++i) {
    const double rise = unit[i].y() - unit[i - 1].y();
    if (unit[i].x() != unit[i - 1].x() || rise == 0) continue;
    ++repeats;
    size_t first = i - 1;
    while (first > 0 && i - first < 1000 && unit[first - 1].x() == unit[i].x()) --first;
    tall += std::abs(unit[i].y() - unit[first].y()) > 0.1 ? 1 : 0;
    reversals += i > 1 && rise * (unit[i - 1].y() - unit[i - 2].y()) < 0 ? 1 : 0;
  }
  return tall > 0 && 4 * reversals <= repeats;
}

// Whether x runs one way, and starts again from far back: several sweeps of one graph.
bool AreSweeps(std::span<const Vec3> unit, double way) {
  size_t start = 0;
  for (size_t i = 1; i < unit.size(); ++i) {
    const double step = way * (unit[i].x() - unit[i - 1].x());
    if (step > 0) continue;
    if (step > -0.3 || i - start < 4) return false;
    start = i;
  }
  return start > 0 && unit.size() - start >= 4;
}

}  // namespace

absl::StatusOr<RowOrder> ReadOrder(std::span<const double> rows, int dimension, bool may_be_graph,
                                   Job& job) {
  if (rows.size() < 2 * static_cast<size_t>(dimension)) return RowOrder::kPath;
  const std::vector<Vec3> unit = InUnitBox(PointsOf(rows, dimension));
  double forward = 0;
  double backward = 0;
  for (size_t i = 1; i < unit.size(); ++i) {
    const double step = unit[i].x() - unit[i - 1].x();
    (step > 0 ? forward : backward) += std::abs(step);
  }
  may_be_graph = may_be_graph && dimension == 2 && forward + backward > 0;
  if (dimension == 2 && ((backward == 0 && forward > 0) || (forward == 0 && may_be_graph)))
    return HasUprights(unit) ? RowOrder::kPath : RowOrder::kGraph;
  if (may_be_graph && (AreSweeps(unit, 1) || AreSweeps(unit, -1))) return RowOrder::kGraph;

  // Sorted by x, a graph is a short line, and any other curve a zigzag between its branches.
  std::vector<Vec3> sorted = unit;
  std::ranges::stable_sort(sorted, Paced(), [](const Vec3& point) { return point.x(); });
  const double sorted_length = PolygonLength(sorted);
  const bool jumps = JumpsAbout(unit);
  if (jumps) {
    ASSIGN_OR_RETURN(const Backbone line, Centreline(unit, job));
    // A noisy graph is long when sorted too, but its steps stay within its band.
    std::vector<double> rises(sorted.size() - 1);
    for (size_t i = 0; i < rises.size(); ++i) rises[i] = (sorted[i + 1] - sorted[i]).norm();
    double travel = 0;
    for (size_t i = 1; i < line.points.size(); ++i)
      travel += std::abs(line.points[i].x() - line.points[i - 1].x());
    const double spacing = PolygonLength(line.points) / static_cast<double>(line.points.size());
    const bool has_branches = travel > 1.15 && Quantile(rises, 0.95) > 4 * spacing;
    if (line.share > 0.9 && (has_branches || !may_be_graph)) return RowOrder::kShuffled;
  }
  // A few rows out of place leave the length as it is.
  const bool is_nearly_sorted = std::min(forward, backward) < 0.05 * std::max(forward, backward);
  if (may_be_graph &&
      sorted_length <= (is_nearly_sorted ? 1.05
                        : jumps          ? 0.9
                                         : 0.75) *
                           PolygonLength(unit) &&
      (jumps || !HasUprights(sorted)))
    return RowOrder::kGraph;
  return jumps ? RowOrder::kScattered : RowOrder::kPath;
}

absl::StatusOr<std::vector<int>> OrderAlongCurve(std::span<const double> rows, int dimension,
                                                 Job& job) {
  std::vector<Vec3> points = PointsOf(rows, dimension);
  std::vector<int> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  if (points.size() < 3) return order;
  // Axes in unlike units hide the curve unless each is scaled to its own range.
  std::vector<Vec3> unit = InUnitBox(points);
  ASSIGN_OR_RETURN(Backbone backbone, Centreline(points, job));
  ASSIGN_OR_RETURN(Backbone scaled, Centreline(unit, job));
  Box3 box;
  for (const Vec3& point : points) box.extend(point);
  const bool is_flat = box.sizes().head<2>().minCoeff() < 0.02 * box.sizes().maxCoeff();
  if (scaled.share > backbone.share + 0.05 || (dimension == 2 && is_flat && scaled.share > 0.9)) {
    backbone = std::move(scaled);
    points = std::move(unit);
  }
  std::vector<Vec3>& line = backbone.points;
  line.erase(std::ranges::unique(line).begin(), line.end());
  if (line.size() < 2) return order;
  const BoxTree tree(line);
  std::vector<double> places(points.size());
  RETURN_IF_ERROR(ParallelBatches(points.size(), 1 << 14, [&](size_t first, size_t end) {
    for (size_t i = first; i < end; ++i) {
      // The nearer of the two segments at the nearest vertex; the outer ones run on past their
      // ends.
      const size_t vertex = tree.Nearest(points[i], 1)[0];
      size_t from = std::min(vertex, line.size() - 2);
      if (from > 0 && DistanceToSegment(points[i], line[from - 1], line[from]) <
                          DistanceToSegment(points[i], line[from], line[from + 1]))
        --from;
      const Vec3 step = line[from + 1] - line[from];
      places[i] =
          static_cast<double>(from) + (points[i] - line[from]).dot(step) / step.squaredNorm();
    }
    return job.Check();
  }));
  std::ranges::stable_sort(order, Paced(), [&](int i) { return places[i]; });
  return order;
}

}  // namespace batten::fit
