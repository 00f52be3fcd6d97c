#include "server/geometry/tessellate/space_polygon.h"

#include <cmath>
#include <utility>

#include "server/base/hash_tables.h"
#include "server/geometry/tessellate/brep/polygon.h"

namespace batten::mesh {
namespace {

// Of the fan's triangle that ends at corner i: along its normal, and twice its area long.
Vec3 FanArea(std::span<const Vec3> corners, size_t i) {
  return (corners[i - 1] - corners[0]).cross(corners[i] - corners[0]);
}

Vec3 MeanNormal(std::span<const Vec3> corners) {
  Vec3 sum = Vec3::Zero();
  for (size_t i = 2; i < corners.size(); ++i) sum += FanArea(corners, i);
  return sum.stableNormalized();
}

}  // namespace

bool FanCovers(std::span<const Vec3> corners) {
  const Vec3 normal = MeanNormal(corners);
  for (size_t i = 2; i < corners.size(); ++i) {
    // Areas that cancel leave no normal, and are a crossing unless each is zero.
    const Vec3 area = FanArea(corners, i);
    if (area.dot(normal) <= 0 && !area.isZero(0)) return false;
  }
  return true;
}

std::vector<int> CutPolygon(std::span<const Vec3> corners) {
  const Vec3 normal = MeanNormal(corners);
  if (normal.isZero(0)) return {};
  const Vec3 across = normal.unitOrthogonal();
  const Vec3 up = normal.cross(across);
  const auto seen = [&](const Vec3& corner) {
    return Vec2(across.dot(corner - corners[0]), up.dot(corner - corners[0]));
  };
  Eigen::AlignedBox2d box;
  for (const Vec3& corner : corners) box.extend(seen(corner));
  if (!(box.sizes().minCoeff() > 0)) return {};

  std::vector<LatticePoint> points;
  // For each point, the first corner there.
  std::vector<int> firsts;
  std::vector<int> loop;
  HashMap<std::pair<int32_t, int32_t>, int> point_at;
  for (int i = 0; i < std::ssize(corners); ++i) {
    const Vec2 scaled =
        (seen(corners[i]) - box.min()).cwiseQuotient(box.sizes()) * (kLatticeSide - 2);
    const LatticePoint point{1 + static_cast<int32_t>(std::lround(scaled.x())),
                             1 + static_cast<int32_t>(std::lround(scaled.y()))};
    const auto [entry, added] = point_at.try_emplace(std::pair(point.x, point.y), points.size());
    if (added) {
      points.push_back(point);
      firsts.push_back(i);
    }
    loop.push_back(entry->second);
  }
  std::vector<PolygonSide> sides;
  for (size_t i = 0; i < loop.size(); ++i) {
    const int next = loop[(i + 1) % loop.size()];
    if (loop[i] != next) sides.push_back({loop[i], next});
  }
  const PolygonMesh cut = TriangulatePolygon(points, sides);
  if (!cut.triangles || !cut.oriented) return {};
  std::vector<int> triangles(cut.triangles->size());
  for (int edge = 0; edge < cut.triangles->size(); ++edge)
    triangles[edge] = firsts[cut.triangles->From(edge)];
  return triangles;
}

}  // namespace batten::mesh
