#include "server/geometry/tessellate/flip_rule.h"

#include <Eigen/LU>
#include <cmath>

#include "server/geometry/core/differential.h"

namespace batten::mesh {
namespace {

// Cocircular corners, as on every regular grid, must not flip back and forth on rounding.
constexpr double kTie = 1e-7;
// A triangle that is almost a line in the parameters may look fine in space, but cannot be split.
constexpr double kSliverMargin = 1e-3;

double Cross(const Vec2& p, const Vec2& q) { return p.x() * q.y() - p.y() * q.x(); }

// The angles at c and d add up to more than pi if the sum of their cotangents is negative.
bool AnglesExceedHalfTurn(double cos_c, double sin_c, double cos_d, double sin_d) {
  const double at_c = cos_c * sin_d;
  const double at_d = cos_d * sin_c;
  return at_c + at_d < -kTie * (std::abs(at_c) + std::abs(at_d));
}

// The error that an edge is likely to have, as a share of what is allowed.
double Load(const Vertex& a, const Vertex& b) {
  const Vec2 step = (b.at - a.at).cwiseProduct(Vec2(a.Has(0) * b.Has(0), a.Has(1) * b.Has(1)));
  return std::max(MetricDot(a.metric, step, step), MetricDot(b.metric, step, step));
}

// The smaller triangle's share of the quadrilateral a, d, b, c in the parameters, split along a-b.
double SmallerShare(const Vertex& a, const Vertex& b, const Vertex& c, const Vertex& d) {
  const double left = std::abs(Cross(b.at - a.at, c.at - a.at));
  const double right = std::abs(Cross(b.at - a.at, d.at - a.at));
  return std::min(left, right) / (left + right);
}

}  // namespace

bool BreaksDelaunay(const Vec3& metric, const Vec2& a, const Vec2& b, const Vec2& c,
                    const Vec2& d) {
  // The metric scales both areas alike, so it drops out of the sines.
  return AnglesExceedHalfTurn(MetricDot(metric, a - c, b - c), Cross(a - c, b - c),
                              MetricDot(metric, a - d, b - d), Cross(b - d, a - d));
}

double Alignment(const Facet& facet) {
  const Vec3 area = facet.AreaVector();
  const Vec3 normal =
      facet.corners[0]->normal + facet.corners[1]->normal + facet.corners[2]->normal;
  const double sides = (facet.point(1) - facet.point(0)).squaredNorm() +
                       (facet.point(2) - facet.point(0)).squaredNorm();
  if (area.squaredNorm() <= 1e-24 * sides * sides || normal.isZero(0)) return -1;
  return area.dot(normal) / std::sqrt(area.squaredNorm() * normal.squaredNorm());
}

Vec3 ErrorMetric(const Jet& jet, const Vec3& normal, const Criteria& criteria, double size) {
  const FundamentalForms forms(jet, normal);
  const Curvature k = forms.curvature();
  Eigen::Matrix2d metric = forms.first / (size * size);
  if (std::isfinite(k.max * k.min) && std::max(k.max, -k.min) * criteria.least_length < 1) {
    // The second form with both principal curvatures made positive is a mix of the two forms.
    double of_second = k.mean < 0 ? -1 : 1;
    double of_first = 0;
    if (k.max > 0 && k.min < 0) {
      of_second = (k.max + k.min) / (k.max - k.min);
      of_first = k.max * (1 - of_second);
    }
    // A little of the larger curvature in every direction limits how thin triangles get.
    const double largest = std::max(k.max, -k.min);
    of_first += 1e-4 * largest;
    // An angle acts as the distance that it gives in the direction of that curvature.
    const double strictness =
        std::max(1 / (8 * criteria.distance), largest / (criteria.angle * criteria.angle));
    metric += strictness * (of_first * forms.first + of_second * forms.second);
  }
  return {metric(0, 0), metric(0, 1), metric(1, 1)};
}

Vec3 VerticalErrorMetric(const Jet& jet, const Criteria& criteria) {
  // The height's second derivatives with both eigenvalues made positive: the root of their square.
  const Eigen::Matrix2d bend{{jet.duu.z(), jet.duv.z()}, {jet.duv.z(), jet.dvv.z()}};
  const double product = std::abs(bend.determinant());
  const double sum = std::sqrt(bend.squaredNorm() + 2 * product) + 1e-100;
  const Eigen::Matrix2d metric =
      (bend * bend + product * Eigen::Matrix2d::Identity()) / sum / (8 * criteria.distance);
  // With a little of the measure in which the face is equilateral.
  return Vec3(metric(0, 0), metric(0, 1), metric(1, 1)) +
         (1 + 1e-4 * metric.trace()) * Vec3(1, 0.5, 1);
}

bool ShouldFlip(const Vertex& a, const Vertex& b, const Vertex& c, const Vertex& d, bool can_fold) {
  const Facet first{{&a, &d, &c}};
  const Facet second{{&d, &b, &c}};
  if (!first.IsCounterClockwise(kSliverMargin) || !second.IsCounterClockwise(kSliverMargin))
    return false;
  const bool has_pole = a.is_pole() || b.is_pole() || c.is_pole() || d.is_pole();
  if (!has_pole) {
    const double before = SmallerShare(a, b, c, d);
    const double after = SmallerShare(c, d, a, b);
    if (std::min(before, after) < kSliverMargin) return after > before;
  }
  // Alignment means little across a large turn of the surface. And an edge that would be split
  // again must not be made for its sake, or the two would undo each other for ever.
  if (can_fold && a.normal.dot(b.normal) >= 0 && c.normal.dot(d.normal) >= 0) {
    const double before = std::min(Alignment({{&a, &b, &c}}), Alignment({{&b, &a, &d}}));
    const double after = std::min(Alignment(first), Alignment(second));
    if (before >= kLeastAlignment && after < kLeastAlignment && Load(a, b) <= 1) return false;
    if (before < kLeastAlignment && after >= kLeastAlignment && Load(c, d) <= 1) return true;
  }
  // A pole has no circle through it.
  if (has_pole) return Load(c, d) < (1 - kTie) * Load(a, b);
  return BreaksDelaunay(a.metric + b.metric + c.metric + d.metric, a.at, b.at, c.at, d.at);
}

}  // namespace batten::mesh
