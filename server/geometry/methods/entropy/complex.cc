#include "server/geometry/methods/entropy/complex.h"

#include <algorithm>
#include <bitset>
#include <utility>

#include <Eigen/Geometry>
#include <atomic>
#include <numeric>
#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"

namespace batten::entropy {
namespace {

// Points that are just two radii apart, as on a grid, must not be parted by rounding.
constexpr double kTieShare = 1e-7;
// Tests of a point against a ball: about a minute's worth.
constexpr double kMostBallTests = 3e10;

// Among a point's neighbours, with the point itself first.
using Members = std::bitset<kMostNeighbours + 1>;

// The centres of the balls that hold a maximal set form a convex region. That has a corner where
// the spheres around three of the points meet, or in the plane two circles; or else it holds the
// middle of two points, or there is only one. So these are all the centres to try.
class BallSearch {
 public:
  // With the point in question first, and at the origin.
  BallSearch(std::span<const Vec3> near, bool planar, double radius)
      : near_(near), limit_(std::pow(radius * (1 + kTieShare), 2)) {
    const double squared = std::pow(radius * (1 + kTieShare / 2), 2);
    Try(Vec3::Zero());
    for (size_t i = 1; i < near.size(); ++i) {
      const Vec3& a = near[i];
      Try(a / 2);
      if (planar) TryBothSides(a / 2, Vec3(-a.y(), a.x(), 0), squared);
      for (size_t j = i + 1; j < near.size() && !planar; ++j) {
        const Vec3& b = near[j];
        const Vec3 normal = a.cross(b);
        TryBothSides(
            (a.squaredNorm() * b - b.squaredNorm() * a).cross(normal) / (2 * normal.squaredNorm()),
            normal, squared);
      }
    }
  }

  const std::vector<Members>& found() const { return found_; }

 private:
  void TryBothSides(const Vec3& middle, const Vec3& way, double squared_radius) {
    const double rest = squared_radius - middle.squaredNorm();
    if (!(rest >= 0)) return;
    for (const double side : {1, -1}) Try(middle + side * std::sqrt(rest) * way.normalized());
  }

  void Try(const Vec3& centre) {
    Pace(2 * std::ssize(near_) + std::ssize(found_));
    Members members;
    for (size_t i = 0; i < near_.size(); ++i)
      members[i] = (near_[i] - centre).squaredNorm() <= limit_;
    if (!members[0] || std::ranges::any_of(
                           found_, [&](const Members& known) { return (members & ~known).none(); }))
      return;
    std::erase_if(found_, [&](const Members& known) { return (known & ~members).none(); });
    found_.push_back(members);
  }

  std::span<const Vec3> near_;
  double limit_;
  std::vector<Members> found_;
};

// Drops each simplex that another holds, and all but the first of equal ones. Their vertices must
// rise.
Complex Maximal(const Complex& all, size_t vertices) {
  std::vector<size_t> order(all.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, Paced(),
                           [&](size_t simplex) { return -std::ssize(all[simplex]); });
  Complex kept;
  // For each vertex: the kept simplices that have it, each with a bit for each of its vertices'
  // last six bits.
  std::vector<std::vector<std::pair<uint64_t, size_t>>> holders(vertices);
  for (const size_t simplex : order) {
    const std::span<const int> own = all[simplex];
    uint64_t bits = 0;
    for (const int vertex : own) bits |= uint64_t{1} << vertex % 64;
    const auto& others =
        holders[std::ranges::min(own, {}, [&](int vertex) { return holders[vertex].size(); })];
    Pace(100 + std::ssize(others));
    if (std::ranges::any_of(others, [&](const auto& other) {
          return (bits & ~other.first) == 0 && std::ranges::includes(kept[other.second], own);
        }))
      continue;
    for (const int vertex : own) holders[vertex].emplace_back(bits, kept.size());
    kept.Add(own);
  }
  return kept;
}

}  // namespace

absl::StatusOr<Complex> CechComplex(std::span<const Vec3> points, const BoxTree& tree, bool planar,
                                    double radius) {
  const double reach = 2 * radius * (1 + kTieShare);
  Complex neighbours;
  double tests = 0;
  for (int point = 0; point < std::ssize(points); ++point) {
    std::vector<int> near = tree.Meeting(Widened(Box3(points[point]), reach));
    Pace(500 + 20 * std::ssize(near));
    std::erase_if(near, [&](int other) {
      return other == point || (points[other] - points[point]).norm() > reach;
    });
    tests += std::pow(near.size(), planar ? 2 : 3);
    if (near.size() > kMostNeighbours || tests > kMostBallTests)
      return TooLarge(
          "the complex at the radius %g is too large: a point has %d others within two radii; the "
          "limit is %d, and fewer for very many points",
          radius, near.size(), kMostNeighbours);
    near.insert(near.begin(), point);
    neighbours.Add(near);
  }
  // Each point finds the maximal sets that it is in, at least if it is on their ball's edge. One
  // such point is enough.
  constexpr size_t kBatch = 64;
  std::vector<Complex> parts(points.size() / kBatch + 1);
  std::atomic<size_t> members = 0;
  RETURN_IF_ERROR(ParallelBatches(points.size(), kBatch, [&](size_t first, size_t end) {
    for (size_t point = first; point < end; ++point) {
      const std::span<const int> near = neighbours[point];
      std::vector<Vec3> offsets;
      for (const int other : near) offsets.emplace_back(points[other] - points[point]);
      const BallSearch search(offsets, planar, radius);
      for (const Members& found : search.found()) {
        std::vector<int> simplex;
        for (size_t i = 0; i < near.size(); ++i) {
          if (found[i]) simplex.push_back(near[i]);
        }
        std::ranges::sort(simplex);
        parts[first / kBatch].Add(simplex);
      }
    }
    members += parts[first / kBatch].vertices.size();
    return members <= kMostMembers ? absl::OkStatus()
                                   : TooLarge(
                                         "the complex at the radius %g is too large: its simplices "
                                         "have over %d vertices",
                                         radius, kMostMembers);
  }));
  Complex all;
  for (const Complex& part : parts) {
    Pace(std::ssize(part.vertices));
    for (size_t simplex = 0; simplex < part.size(); ++simplex) all.Add(part[simplex]);
  }
  return Maximal(all, points.size());
}

}  // namespace batten::entropy
