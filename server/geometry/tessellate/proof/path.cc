#include "server/geometry/tessellate/proof/path.h"

#include <utility>

#include "server/geometry/core/nearest_point.h"
#include "server/geometry/core/segment.h"
#include "server/geometry/tessellate/criteria.h"

namespace batten::mesh {
namespace {

// Each bend brings a smooth path four times closer. These stop those that do not settle.
constexpr int kMostBendDepth = 24;
constexpr size_t kMostPathNodes = 4096;

class PathSteerer {
 public:
  PathSteerer(const Atlas& atlas, const Vec3& from, const Vec3& to, double enough)
      : atlas_(atlas), side_{from, to, to}, enough_(enough) {}

  Path Steer(std::span<const Vec2> nodes) {
    for (size_t i = 1; i < nodes.size(); ++i) {
      if (i > 1) path_.nodes.push_back(nodes[i - 1]);
      Reach(nodes[i - 1], nodes[i], 0);
    }
    return std::move(path_);
  }

 private:
  void Reach(const Vec2& from, const Vec2& to, int depth) {
    const kernels::Verdict verdict = atlas_.Judge({from, to, to}, side_, enough_);
    if (verdict.bound > enough_ && depth < kMostBendDepth && path_.nodes.size() < kMostPathNodes) {
      if (const std::optional<Vec2> bend = BendAt(Vec2(verdict.at.data()), from, to)) {
        Reach(from, *bend, depth + 1);
        path_.nodes.push_back(*bend);
        Reach(*bend, to, depth + 1);
        return;
      }
    }
    KeepWorse(path_.verdict, verdict);
  }

  // Slides from the furthest point to where the surface is nearest to the same part of the side.
  // Returns nothing if that gains little.
  std::optional<Vec2> BendAt(const Vec2& furthest, const Vec2& from, const Vec2& to) {
    Jet jet = atlas_.Sketch(furthest);
    const Vec3 goal =
        side_[0] + NearestOnSegment(jet.point, side_[0], side_[1]) * (side_[1] - side_[0]);
    const double before = (jet.point - goal).norm();
    const FootRules rules{.range = atlas_.range(),
                          .triangular = atlas_.triangular(),
                          .reach = {atlas_.range()[0].length() / 4, atlas_.range()[1].length() / 4},
                          .negligible = enough_ / 8};
    FootSearch search(goal, atlas_.Clamp(furthest), rules);
    while (search.Advance(jet)) jet = atlas_.Sketch(search.next());
    const Vec2& bend = search.foot().at;
    const double after = (atlas_.Sketch(bend).point - goal).norm();
    // The side is truly that far from the surface, so no path does much better elsewhere.
    enough_ = std::max(enough_, after + (kAtlasShare + kPrecisionShare) * atlas_.distance());
    if (before - after < kPrecisionShare * atlas_.distance() || bend == from || bend == to)
      return std::nullopt;
    return bend;
  }

  const Atlas& atlas_;
  SpaceTriangle side_;
  double enough_;
  Path path_;
};

}  // namespace

Path FollowPath(const Atlas& atlas, std::span<const Vec2> nodes, const Vec3& from, const Vec3& to,
                double enough) {
  Path path{{nodes.begin() + 1, nodes.end() - 1}};
  for (size_t i = 1; i < nodes.size(); ++i)
    KeepWorse(path.verdict,
              atlas.Judge({nodes[i - 1], nodes[i], nodes[i]}, {from, to, to}, enough));
  return path;
}

Path SteerPath(const Atlas& atlas, std::span<const Vec2> nodes, const Vec3& from, const Vec3& to,
               double enough) {
  return PathSteerer(atlas, from, to, enough).Steer(nodes);
}

}  // namespace batten::mesh
