#include "server/geometry/methods/implicit/coarsen.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "kernels/base/job.h"
#include "server/geometry/core/segment.h"

namespace batten::implicit {
namespace {

constexpr int kNoPoint = -1;
// An edge this short beside its neighbours makes slivers.
constexpr double kSliverShare = 0.3;
// A triangle's area over its longest side squared: 0.43 if it is equilateral.
constexpr double kLeastFullness = 0.06;

class Coarsener {
 public:
  Coarsener(Sheet& sheet, double limit, const Care& care)
      : sheet_(sheet),
        limit_(limit),
        fans_(sheet.vertices.size()),
        first_carried_(sheet.triangles.size(), kNoPoint),
        next_carried_(sheet.vertices.size(), kNoPoint),
        stale_(sheet.vertices.size(), true) {
    shares_.reserve(sheet.vertices.size());
    for (const Vertex& vertex : sheet.vertices) {
      Pace(30);
      shares_.push_back(static_cast<float>(care.ShareIn(Box3(vertex.foot)) *
                                           (vertex.walls != 0 ? care.rim_share() : 1)));
    }
    for (uint32_t triangle = 0; triangle < sheet.triangles.size(); ++triangle) {
      Pace(30);
      for (const uint32_t vertex : sheet.triangles[triangle]) fans_[vertex].push_back(triangle);
    }
  }

  double Run() {
    // A vertex rests for the round in which a neighbour goes, so that triangles grow evenly.
    for (bool any = true; any;) {
      any = false;
      resting_.assign(fans_.size(), false);
      for (uint32_t vertex = 0; vertex < fans_.size(); ++vertex) {
        Pace(5);
        if (stale_[vertex] && !resting_[vertex]) any |= TryToRemove(vertex);
      }
    }
    std::erase_if(sheet_.triangles,
                  [](const Corners& corners) { return corners[0] == corners[1]; });
    return farthest_;
  }

 private:
  using Few = absl::InlinedVector<uint32_t, 10>;

  const Vertex& At(uint32_t vertex) const { return sheet_.vertices[vertex]; }
  bool Has(uint32_t triangle, uint32_t vertex) const {
    return std::ranges::count(sheet_.triangles[triangle], vertex) > 0;
  }

  double LimitAt(uint32_t vertex) const { return limit_ * shares_[vertex]; }

  Few RingOf(uint32_t vertex) const {
    Few ring;
    for (const uint32_t triangle : fans_[vertex]) {
      for (const uint32_t other : sheet_.triangles[triangle]) {
        if (other != vertex && std::ranges::count(ring, other) == 0) ring.push_back(other);
      }
    }
    return ring;
  }

  bool TryToRemove(uint32_t vertex) {
    Pace(2000);
    stale_[vertex] = false;
    if (fans_[vertex].empty() || std::popcount(At(vertex).walls) > 1) return false;
    Few ring = RingOf(vertex);
    const auto apart = [&](uint32_t other) {
      return (At(other).foot - At(vertex).foot).squaredNorm();
    };
    std::ranges::sort(ring, {}, apart);
    for (const uint32_t target : std::span(ring.data(), std::min<size_t>(ring.size(), 3))) {
      const Vec3 edge = At(target).foot - At(vertex).foot;
      const bool is_tiny = edge.norm() < LimitAt(vertex) / 8;
      const bool is_sliver = apart(target) < kSliverShare * kSliverShare * apart(ring.back()) &&
                             At(vertex).normal.dot(At(target).normal) > 0.96 &&
                             std::abs(edge.dot(At(vertex).normal)) < 0.25 * edge.norm();
      if (!TryCollapse(vertex, target, ring, is_tiny, is_sliver)) continue;
      for (const uint32_t other : ring) stale_[other] = resting_[other] = true;
      return true;
    }
    return false;
  }

  // Whether the mesh stays a manifold of the same shape, with each rim edge in one wall.
  bool KeepsTopology(uint32_t vertex, uint32_t target, const Few& ring, size_t shared) const {
    const Walls walls = At(vertex).walls;
    if ((walls & ~At(target).walls) != 0 || (walls != 0 && shared != 1)) return false;
    const Few others = RingOf(target);
    size_t common = 0;
    for (const uint32_t other : ring) {
      if (other == target) continue;
      const bool joined = std::ranges::count(others, other) > 0;
      common += joined ? 1 : 0;
      if (joined && fans_[other].size() <= (At(other).walls != 0 ? 1U : 3U)) return false;
      if (!joined && std::popcount(static_cast<Walls>(At(other).walls & At(target).walls)) > 1)
        return false;
    }
    return common == shared;
  }

  struct Shape {
    Vec3 normal;
    double fullness;
  };

  static Shape ShapeOf(const std::array<Vec3, 3>& corners) {
    const Vec3 area = (corners[1] - corners[0]).cross(corners[2] - corners[0]) / 2;
    const double longest =
        std::max({(corners[1] - corners[0]).squaredNorm(), (corners[2] - corners[1]).squaredNorm(),
                  (corners[0] - corners[2]).squaredNorm()});
    return {area.normalized(), longest > 0 ? area.norm() / longest : 0};
  }

  // To a triangle's edges in a point's wall, once `vertex` has become `target`. A rim that cut
  // across a bay would stay near the point, and yet cover what is not in the domain.
  double DistanceToRim(const Vertex& point, Corners corners, uint32_t vertex,
                       uint32_t target) const {
    std::ranges::replace(corners, vertex, target);
    double least = HUGE_VAL;
    for (int k = 0; k < 3; ++k) {
      const Vertex& from = At(corners[k]);
      const Vertex& to = At(corners[(k + 1) % 3]);
      if ((from.walls & to.walls & point.walls) != 0)
        least = std::min(least, DistanceToSegment(point.foot, from.foot, to.foot));
    }
    return least;
  }

  bool TryCollapse(uint32_t vertex, uint32_t target, const Few& ring, bool is_tiny,
                   bool is_sliver) {
    Few kept;
    absl::InlinedVector<std::array<Vec3, 3>, 10> moved;
    double worst_before = kLeastFullness;
    double worst_after = HUGE_VAL;
    bool carries = false;
    for (const uint32_t triangle : fans_[vertex]) {
      carries |= first_carried_[triangle] != kNoPoint;
      const Corners& own = sheet_.triangles[triangle];
      std::array<Vec3, 3> corners = {At(own[0]).foot, At(own[1]).foot, At(own[2]).foot};
      worst_before = std::min(worst_before, ShapeOf(corners).fullness);
      if (Has(triangle, target)) continue;
      corners[std::ranges::find(own, vertex) - own.begin()] = At(target).foot;
      const Shape after = ShapeOf(corners);
      const Vec3 outward =
          (At(own[0]).normal + At(own[1]).normal + At(own[2]).normal + At(target).normal)
              .normalized();
      if (!is_tiny && !(after.normal.dot(outward) > 0.7)) return false;
      for (const uint32_t other : own) {
        if (!is_tiny && At(other).normal.dot(At(target).normal) < kLeastAgreement) return false;
      }
      worst_after = std::min(worst_after, after.fullness);
      kept.push_back(triangle);
      moved.push_back(corners);
    }
    if (kept.empty() || (!is_tiny && worst_after < worst_before)) return false;

    // Refinement restores what a sliver held, since the level set is smooth there.
    absl::InlinedVector<std::pair<int, uint32_t>, 32> homes;
    double farthest = 0;
    const auto carry = [&](int point) {
      Pace(200);
      double least = HUGE_VAL;
      homes.emplace_back(point, kept[0]);
      for (size_t i = 0; i < kept.size(); ++i) {
        const double distance =
            At(point).walls == 0
                ? DistanceToTriangle(At(point).foot, moved[i])
                : DistanceToRim(At(point), sheet_.triangles[kept[i]], vertex, target);
        if (distance < least) homes.back().second = kept[i];
        least = std::min(least, distance);
      }
      farthest = std::max(farthest, least);
      return least <= LimitAt(point);
    };
    if (!carry(static_cast<int>(vertex))) {
      if (!is_sliver || carries || At(vertex).walls != 0 || LimitAt(vertex) < limit_) return false;
      homes.clear();
      farthest = 0;
    }
    for (const uint32_t triangle : fans_[vertex]) {
      for (int point = first_carried_[triangle]; point != kNoPoint; point = next_carried_[point]) {
        if (!carry(point)) return false;
      }
    }
    if (!KeepsTopology(vertex, target, ring, fans_[vertex].size() - kept.size())) return false;
    Collapse(vertex, target);
    for (const auto& [point, triangle] : homes)
      next_carried_[point] = std::exchange(first_carried_[triangle], point);
    farthest_ = std::max(farthest_, farthest);
    return true;
  }

  void Collapse(uint32_t vertex, uint32_t target) {
    for (const uint32_t triangle : std::exchange(fans_[vertex], {})) {
      first_carried_[triangle] = kNoPoint;
      Corners& corners = sheet_.triangles[triangle];
      if (!Has(triangle, target)) {
        *std::ranges::find(corners, vertex) = target;
        fans_[target].push_back(triangle);
        continue;
      }
      for (const uint32_t other : corners) {
        if (other != vertex) fans_[other].erase(std::ranges::find(fans_[other], triangle));
      }
      corners = {};
    }
  }

  Sheet& sheet_;
  double limit_;
  std::vector<float> shares_;
  // The triangles around each vertex.
  std::vector<Few> fans_;
  // For each triangle, a list of the removed vertices that are nearest to it.
  std::vector<int> first_carried_;
  std::vector<int> next_carried_;
  // Whether a vertex's surroundings have changed since it was last tried.
  std::vector<bool> stale_;
  std::vector<bool> resting_;
  double farthest_ = 0;
};

}  // namespace

double Coarsen(Sheet& sheet, double limit, const Care& care) {
  return Coarsener(sheet, limit, care).Run();
}

}  // namespace batten::implicit
