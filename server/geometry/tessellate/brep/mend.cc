#include "server/geometry/tessellate/brep/mend.h"

#include <numeric>
#include <set>
#include <utility>

#include "server/geometry/tessellate/brep/loop_cutter.h"

namespace batten::mesh {
namespace {

constexpr int kUntanglingRounds = 60;
constexpr size_t kMostSliverPoints = 20'000;

// Real files have trims that overshoot a corner, or swap sides where they meet at a tangent. This
// shortens the curves there, on the chart alone, until they part. Returns false if that takes more
// than `reach`.
bool Untangle(const Chart& chart, double reach, Outline& outline) {
  std::vector<int> before(outline.places.size());
  std::vector<int> after(outline.places.size());
  for (const PolygonSide& side : outline.sides) {
    after[side.from] = side.to;
    before[side.to] = side.from;
  }
  std::vector<LatticePoint> places = outline.places;
  PolygonMesh mesh = outline.mesh;
  for (int round = 0; round < kUntanglingRounds && !mesh.triangles; ++round) {
    std::set<int> tangled;
    for (const int side : mesh.conflicts)
      tangled.insert({outline.sides[side].from, outline.sides[side].to});
    for (const int index : tangled) {
      const Vec2 place = Chart::Exact(places[index]);
      const Vec2 start = Chart::Exact(places[before[index]]);
      const Vec2 chord = Chart::Exact(places[after[index]]) - start;
      const double along =
          std::clamp((place - start).dot(chord) / (chord.squaredNorm() + 1), 1e-3, 1 - 1e-3);
      const Vec2 step = (start + along * chord - place) * 0.7;
      // Small steps first, since most overlaps are far below the reach.
      const double most = reach * std::min(std::ldexp(1.0, round - 14), 0.25);
      const Vec2 moved = place + step * std::min(1.0, most / (chart.Length(step) + kSmallest));
      if (chart.Length(moved - Chart::Exact(outline.places[index])) <= reach)
        places[index] = Chart::Round(moved);
    }
    mesh = TriangulatePolygon(places, outline.sides);
  }
  if (!mesh.triangles) return false;
  outline.places = std::move(places);
  outline.mesh = std::move(mesh);
  return true;
}

// Closes a single loop by its shortest diagonals. Returns false unless all triangles are thin.
bool Zip(double reach, Outline& outline) {
  std::vector<int> ring(outline.points.size());
  if (ring.size() != outline.sides.size() || ring.size() > kMostSliverPoints) return false;
  std::iota(ring.begin(), ring.end(), 0);
  const auto point = [&](size_t index) { return outline.points[ring[index % ring.size()]].point; };
  while (ring.size() > 2) {
    size_t best = 0;
    double least = INFINITY;
    for (size_t i = 0; i < ring.size(); ++i) {
      // A tip's diagonal is short beside its sides, unlike that of three points in a row.
      const double share =
          (point(i + 2) - point(i)).norm() /
          ((point(i + 1) - point(i)).norm() + (point(i + 2) - point(i + 1)).norm());
      if (share < least) std::tie(best, least) = std::pair(i, share);
    }
    const Vec3 first = point(best + 1) - point(best);
    const Vec3 second = point(best + 2) - point(best);
    const double height = first.cross(second).norm() /
                          std::max({first.norm(), second.norm(), (second - first).norm()});
    if (height > reach) return false;
    outline.sliver_error = std::max(outline.sliver_error, height / 2);
    const size_t middle = (best + 1) % ring.size();
    outline.sliver.push_back({ring[best], ring[middle], ring[(best + 2) % ring.size()]});
    ring.erase(ring.begin() + static_cast<ptrdiff_t>(middle));
  }
  return true;
}

}  // namespace

void MendOutline(const brep::Brep& model, int face, Outline& outline) {
  double reach = 0;
  for (const OutlinePoint& point : outline.points) reach = std::max(reach, 2 * point.allowance);
  for (const brep::Use& use : model.geometry().UsesOf(face))
    reach = std::max(reach, 2 * model.definition().edges[use.trim->edge].tolerance);
  const Chart chart(model.faces()[face]);
  if (Untangle(chart, 4 * reach, outline) && outline.mesh.oriented) return;
  if (model.definition().faces[face].loops.size() == 1 && Zip(reach, outline)) {
    outline.mesh = {};
    return;
  }
  outline.sliver.clear();
  outline.sliver_error = 0;
  if (outline.mesh.triangles) return;
  if (!CutSpursAndCurls(model, face, reach, outline) || !Untangle(chart, 4 * reach, outline))
    outline.failure = "its trim loops cross";
}

}  // namespace batten::mesh
