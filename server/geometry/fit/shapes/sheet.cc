#include "server/geometry/fit/shapes/sheet.h"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <queue>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/disjoint_sets.h"
#include "server/geometry/core/nearest_point.h"
#include "server/geometry/fit/between/kriging.h"
#include "server/geometry/fit/shapes/thinning.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten::fit {
namespace {

constexpr size_t kMostGraphPoints = 4000;
constexpr size_t kLandmarks = 60;

using Links = std::vector<std::vector<int>>;

// Links each point with its nearest. It takes as few as hold all but some strays together, since
// more may cut across a fold. `member` is set to a point of the main part.
absl::StatusOr<Links> LinkNeighbours(std::span<const Vec3> points, const BoxTree& tree,
                                     int& member) {
  for (const size_t count : {12, 24, 48, 96}) {
    Links links(points.size());
    DisjointSets parts(points.size());
    for (int i = 0; i < std::ssize(points); ++i) {
      for (const int other : tree.Nearest(points[i], count)) {
        links[i].push_back(other);
        links[other].push_back(i);
        parts.Join(i, other);
      }
    }
    std::vector<size_t> sizes(points.size());
    for (int i = 0; i < std::ssize(points); ++i) ++sizes[parts.Find(i)];
    member = static_cast<int>(std::ranges::max_element(sizes) - sizes.begin());
    if (100 * sizes[member] >= 99 * points.size()) return links;
  }
  return InvalidArgument(
      "points: they lie in separate pieces, which one surface cannot join; fit each by itself");
}

// Dijkstra's algorithm.
Eigen::VectorXd WalkFrom(int start, std::span<const Vec3> points, const Links& links) {
  Eigen::VectorXd distances = Eigen::VectorXd::Constant(std::ssize(points), INFINITY);
  std::priority_queue<std::pair<double, int>, std::vector<std::pair<double, int>>, std::greater<>>
      front;
  for (front.emplace(distances[start] = 0, start); !front.empty();) {
    const auto [distance, point] = front.top();
    front.pop();
    if (distance > distances[point]) continue;
    for (const int other : links[point]) {
      const double further = distance + (points[other] - points[point]).norm();
      if (further < distances[other]) front.emplace(distances[other] = further, other);
    }
  }
  return distances;
}

// Places in the plane whose distances are about those along the sheet: landmark Isomap, by de Silva
// and Tenenbaum. Drops the points that no walk reaches.
absl::StatusOr<Eigen::MatrixX2d> Flatten(std::vector<Vec3>& points, Job& job) {
  int member = 0;
  ASSIGN_OR_RETURN(const Links links, LinkNeighbours(points, BoxTree(points), member));
  const Eigen::VectorXd reach = WalkFrom(member, points, links);
  std::vector<int> reached;
  std::vector<Vec3> kept;
  for (int i = 0; i < reach.size(); ++i) {
    if (std::isinf(reach[i])) continue;
    reached.push_back(i);
    kept.push_back(points[i]);
  }
  const std::vector<int> landmarks = FarthestFirst(kept, kLandmarks);
  Eigen::MatrixXd squares(kept.size(), landmarks.size());
  for (Eigen::Index k = 0; k < squares.cols(); ++k) {
    RETURN_IF_ERROR(job.Check());
    squares.col(k) = WalkFrom(reached[landmarks[k]], points, links)(reached).cwiseAbs2();
  }
  points = std::move(kept);
  Eigen::MatrixXd among = squares(landmarks, Eigen::all);
  const Eigen::RowVectorXd means = among.colwise().mean();
  among.rowwise() -= means;
  among.colwise() -= Eigen::VectorXd(among.rowwise().mean());
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> spread(-among / 2);
  const Vec2 variances = spread.eigenvalues().tail(2);
  if (!(variances[0] > 1e-6 * variances[1]))
    return InvalidArgument(
        "points: they lie along one line, which determines no surface; fit a curve instead");
  return Eigen::MatrixX2d(-(squares.rowwise() - means) * spread.eigenvectors().rightCols(2) *
                          variances.cwiseSqrt().cwiseInverse().asDiagonal() / 2);
}

// Whether parts that are far apart in space have landed on each other, as a tube's or ball's do.
bool Overlaps(std::span<const Vec3> points, const Eigen::MatrixX2d& flat) {
  constexpr size_t kCompared = 8;
  std::vector<Vec3> places(points.size());
  for (Eigen::Index i = 0; i < flat.rows(); ++i) places[i] = {flat(i, 0), flat(i, 1), 0};
  const BoxTree in_plane(places);
  const BoxTree in_space(points);
  size_t overlapping = 0;
  for (size_t i = 0; i < points.size(); ++i) {
    const double near = (points[in_space.Nearest(points[i], kCompared).back()] - points[i]).norm();
    overlapping += std::ranges::any_of(
                       in_plane.Nearest(places[i], kCompared),
                       [&](int other) { return (points[other] - points[i]).norm() > 3 * near; })
                       ? 1
                       : 0;
  }
  return 5 * overlapping > points.size();
}

// Turns the places so that the rectangle around them is smallest.
void Straighten(Eigen::MatrixX2d& flat) {
  Eigen::MatrixX2d best = flat;
  const auto area = [](const Eigen::MatrixX2d& places) {
    return (places.colwise().maxCoeff() - places.colwise().minCoeff()).prod();
  };
  for (int degrees = 1; degrees < 90; ++degrees) {
    const Eigen::MatrixX2d turned =
        flat * Eigen::Rotation2Dd(degrees * std::numbers::pi / 180).matrix();
    if (area(turned) < area(best)) best = turned;
  }
  flat = best;
}

}  // namespace

absl::Status Unroll(Samples& samples, Job& job) {
  std::vector<Vec3> all(samples.count());
  for (size_t i = 0; i < all.size(); ++i) all[i] = samples.value(i);
  std::vector<Vec3> points = Thinned(all, kMostGraphPoints);
  if (points.size() < 8) return InvalidArgument("points: nearly all are the same point");
  ASSIGN_OR_RETURN(Eigen::MatrixX2d flat, Flatten(points, job));
  if (Overlaps(points, flat)) {
    return InvalidArgument(
        "points: they close on themselves, as a tube or a ball does, or fill a volume, so one "
        "surface "
        "cannot be laid through them; fit them in parts, or as a grid with --row-length");
  }
  Straighten(flat);
  // Each sample takes its parameters from the affine map that fits those around it, which also
  // smooths the jitter of walks from point to point.
  const BoxTree tree(points);
  samples.parameters.resize(2 * all.size());
  RETURN_IF_ERROR(ParallelBatches(all.size(), 1 << 12, [&](size_t first, size_t end) {
    for (size_t i = first; i < end; ++i) {
      const std::vector<int> nearest = tree.Nearest(all[i], 12);
      const double radius = (points[nearest.back()] - all[i]).norm() + 1e-300;
      // The ridge keeps the direction across the sheet out of the map.
      Eigen::Matrix4d normal = Eigen::Vector4d(0, 0.05, 0.05, 0.05).asDiagonal();
      Eigen::Matrix<double, 4, 2> right = Eigen::Matrix<double, 4, 2>::Zero();
      for (const int other : nearest) {
        Eigen::Vector4d terms;
        terms << 1, (points[other] - all[i]) / radius;
        normal += terms * terms.transpose();
        right += terms * flat.row(other);
      }
      Vec2::Map(&samples.parameters[2 * i]) = normal.ldlt().solve(right).row(0);
    }
    return job.Check();
  }));
  const std::vector<Vec3> unit = UnitPlaces(samples);
  for (size_t i = 0; i < all.size(); ++i) Vec2::Map(&samples.parameters[2 * i]) = unit[i].head<2>();
  return absl::OkStatus();
}

absl::Status MoveToFeet(Compute& compute, NurbsDefinition surface, Samples& samples) {
  ASSIGN_OR_RETURN(const auto spline, Nurbs::Create(std::move(surface)));
  const Box domain = spline->domain();
  const FootRules rules{.range = {domain[0], domain[1]},
                        .reach = {domain[0].length() / 20, domain[1].length() / 20},
                        .most_evaluations = 4};
  const SpaceView view(compute, *spline);
  return ParallelBatches(samples.count(), 1 << 14, [&](size_t first, size_t end) {
    std::vector<FootSearch> searches;
    searches.reserve(end - first);
    for (size_t i = first; i < end; ++i)
      searches.emplace_back(samples.value(i), samples.place(i).head<2>(), rules);
    RETURN_IF_ERROR(FindFeet(view, searches));
    for (size_t i = first; i < end; ++i)
      Vec2::Map(&samples.parameters[2 * i]) = searches[i - first].foot().at;
    return absl::OkStatus();
  });
}

}  // namespace batten::fit
