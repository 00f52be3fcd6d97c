// Project the mesh onto the plane. If no triangle is turned over, it covers just what its outline
// winds around. Moving each trim straight onto its side of that outline passes over all that is in
// one and not in the other, and each such point stays as near to both as the trim is to the side.
// The mesh's height above the plane is largest at a vertex, and is at right angles to that
// distance.

#include "server/geometry/tessellate/brep/plane_proof.h"

#include <cmath>

#include <utility>
#include "server/geometry/core/segment.h"
#include "server/geometry/tessellate/brep/trim_tracer.h"

namespace batten::mesh {
namespace {

using enum Enclosure::Term;

constexpr int kMostArcHalvings = 10;
// Of the largest coordinate or parameter. A point takes a dozen operations, each off by 2^-53.
constexpr double kPlaneRounding = 0x1p-47;

// Bounds the distance from trims to one side of the projected mesh.
class SideGauge {
 public:
  SideGauge(const brep::Shape& plane, Vec3 from, Vec3 to, double enough)
      : plane_(plane), from_(std::move(from)), to_(std::move(to)), enough_(enough) {}

  double DistanceAt(const Vec2& at) const {
    return DistanceToSegment(plane_.origin + at.x() * plane_.x + at.y() * plane_.y, from_, to_);
  }

  // The halves of a parabola lie in the hull of its ends, and of the two points where the tangent
  // in the middle meets those at the ends.
  double BoundArc(const brep::ShapeEncloser& curve, const Interval& range, int depth) const {
    const Enclosure arc = curve.Over({range, {0, 0}});
    const auto term = [&](int k) -> Vec2 { return arc.terms[k].head<2>(); };
    const Vec2 ends = term(kOne) + term(kSS);
    const Vec2 middle = term(kOne) - term(kSS);
    const double hull = std::max({DistanceAt(ends - term(kS)), DistanceAt(middle - term(kS) / 2),
                                  DistanceAt(middle + term(kS) / 2), DistanceAt(ends + term(kS))});
    // The plane's axes are unit vectors at right angles to within 1e-6.
    const double slack = 1.00001 * arc.Slack().head<2>().matrix().norm();
    if (hull + slack <= enough_ || depth == kMostArcHalvings ||
        DistanceAt(middle) - slack > enough_)
      return hull + slack;
    return std::max(BoundArc(curve, {range.min, range.At(0.5)}, depth + 1),
                    BoundArc(curve, {range.At(0.5), range.max}, depth + 1));
  }

 private:
  const brep::Shape& plane_;
  Vec3 from_;
  Vec3 to_;
  double enough_;
};

}  // namespace

std::optional<double> ProvePlane(const brep::Brep& model, int face,
                                 std::span<const TracedSide> sides,
                                 std::span<const ProofVertex> vertices,
                                 std::span<const std::array<int, 3>> triangles, double enough) {
  const brep::Geometry& geometry = model.geometry();
  const brep::Shape& plane = model.definition().faces[face].surface;
  const Vec3 normal = plane.x.cross(plane.y).normalized();
  double height = 0;
  double rounding = 0;
  for (const ProofVertex& vertex : vertices) {
    height = std::max(height, std::abs(normal.dot(vertex.point - plane.origin)));
    rounding =
        std::max(rounding, kPlaneRounding * (vertex.point.lpNorm<1>() + vertex.at.lpNorm<1>()));
  }
  for (const auto& [a, b, c] : triangles) {
    const Vec3 first = vertices[b].point - vertices[a].point;
    const Vec3 second = vertices[c].point - vertices[a].point;
    if (first.cross(second).dot(normal) < 0) return std::nullopt;
  }
  if (height + 2 * rounding > enough) return std::nullopt;
  const double room = std::sqrt(enough * enough - height * height) - 2 * rounding;
  const auto projected = [&](int vertex) -> Vec3 {
    const Vec3& point = vertices[vertex].point;
    return point - normal.dot(point - plane.origin) * normal;
  };
  double across = 0;
  for (const TracedSide& side : sides) {
    const Vec3 from = projected(side.from);
    const SideGauge gauge(plane, from, projected(side.to), room);
    // The gaps between trims are closed by straight lines through the vertices' parameters.
    across =
        std::max(across, SideGauge(plane, from, from, room).DistanceAt(vertices[side.from].at));
    for (const TrimStretch& stretch : side.stretches) {
      const brep::Use& use = geometry.uses()[stretch.use];
      if (use.trim->curve.kind == brep::ShapeKind::kLine) {
        across = std::max({across, gauge.DistanceAt(geometry.ParametersAt(use, stretch.from)),
                           gauge.DistanceAt(geometry.ParametersAt(use, stretch.to))});
        continue;
      }
      const brep::ShapeEncloser curve(use.trim->curve, geometry.table(), use.curve);
      const absl::StatusOr<std::vector<double>> ends = PiecesOf(curve, stretch);
      if (!ends.ok()) return std::nullopt;
      for (size_t i = 1; i < ends->size(); ++i) {
        const double bound = gauge.BoundArc(curve, RangeOf(std::span(*ends).subspan(i - 1, 2)), 0);
        if (!(bound <= room)) return std::nullopt;
        across = std::max(across, bound);
      }
    }
    if (!(across <= room)) return std::nullopt;
  }
  return std::hypot(height, across) + rounding;
}

}  // namespace batten::mesh
