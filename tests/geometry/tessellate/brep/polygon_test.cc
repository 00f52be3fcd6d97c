#include "server/geometry/tessellate/brep/polygon.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "server/geometry/tessellate/lattice_delaunay.h"
#include "tests/support/testing.h"

namespace batten::mesh {
namespace {

struct Polygon {
  // A loop that its centre can see all of. On a coarse lattice, many points lie in line.
  void AddStar(test::Random& random, int count, double inner, double outer, bool hole) {
    const auto first = static_cast<int>(points.size());
    for (int i = 0; i < count; ++i) {
      const double angle = (hole ? -2 : 2) * std::numbers::pi * i / count;
      const double radius = random.Real(inner, outer);
      points.push_back({kLatticeSide / 2 + static_cast<int32_t>(radius * std::cos(angle)),
                        kLatticeSide / 2 + static_cast<int32_t>(radius * std::sin(angle))});
      sides.push_back({first + i, first + (i + 1) % count, first + i});
    }
  }

  bool Meet(const PolygonSide& p, const PolygonSide& q) const {
    const auto straddles = [&](const PolygonSide& line, const PolygonSide& other) {
      const int64_t first = Turn(points[line.from], points[line.to], points[other.from]);
      const int64_t second = Turn(points[line.from], points[line.to], points[other.to]);
      return (first < 0 && second > 0) || (first > 0 && second < 0);
    };
    return straddles(p, q) && straddles(q, p);
  }

  std::vector<LatticePoint> points;
  std::vector<PolygonSide> sides;
};

TEST(PolygonTest, TrianglesFillTheLoopsExactlyAndAreDelaunay) {
  test::ForSeeds(200, [](test::Random& random) {
    const double size = random.Chance(0.5) ? 400 : 2e8;
    Polygon polygon;
    polygon.AddStar(random, random.Integer(8, 150), 0.5 * size, size, false);
    polygon.AddStar(random, random.Integer(3, 40), 0.1 * size, 0.4 * size, true);
    const auto& points = polygon.points;
    const PolygonMesh result = TriangulatePolygon(points, polygon.sides);
    if (!result.triangles) FAIL() << "side " << result.conflicts[0];
    const Triangulation& mesh = *result.triangles;
    EXPECT_TRUE(result.oriented);
    EXPECT_EQ(mesh.triangle_count(), std::ssize(points));
    std::set<std::pair<int, int>> border;
    for (int edge = 0; edge < 3 * mesh.triangle_count(); ++edge) {
      const auto a = points[mesh.From(edge)];
      const auto b = points[mesh.To(edge)];
      const auto c = points[mesh.Apex(edge)];
      EXPECT_GT(Turn(a, b, c), 0);
      if (mesh.Twin(edge) == Triangulation::kBorder) {
        border.emplace(mesh.From(edge), mesh.To(edge));
      } else {
        EXPECT_FALSE(InCircle<__int128_t>(a, b, c, points[mesh.Apex(mesh.Twin(edge))]));
      }
    }
    for (const PolygonSide& side : polygon.sides) EXPECT_EQ(border.erase({side.from, side.to}), 1);
    EXPECT_TRUE(border.empty());
  });
}

TEST(PolygonTest, EveryCrossingIsAConflictAndAStrayHoleIsNotOriented) {
  test::ForSeeds(200, [](test::Random& random) {
    Polygon polygon;
    polygon.AddStar(random, random.Integer(3, 30), 1e8, 2e8, false);
    polygon.AddStar(random, random.Integer(3, 30), 5e7, random.Real(6e7, 2e8), true);
    const PolygonMesh result = TriangulatePolygon(polygon.points, polygon.sides);
    const std::set<int> conflicts(result.conflicts.begin(), result.conflicts.end());
    bool crossed = false;
    for (const PolygonSide& p : polygon.sides) {
      for (const PolygonSide& q : polygon.sides) {
        if (!polygon.Meet(p, q)) continue;
        crossed = true;
        EXPECT_TRUE(conflicts.contains(p.label) || conflicts.contains(q.label));
      }
    }
    EXPECT_EQ(result.triangles.has_value(), !crossed);
  });
  test::Random random(1);
  Polygon polygon;
  polygon.AddStar(random, 9, 10, 20, false);
  polygon.AddStar(random, 9, 100, 200, true);
  EXPECT_FALSE(TriangulatePolygon(polygon.points, polygon.sides).oriented);
}

}  // namespace
}  // namespace batten::mesh
