#include "server/geometry/tessellate/facet.h"

#include <cmath>

#include "server/geometry/tessellate/criteria.h"

namespace batten::mesh {

int Facet::LongestSide() const {
  int longest = 0;
  Vec3(SideLength(0), SideLength(1), SideLength(2)).maxCoeff(&longest);
  return longest;
}

double Facet::Width() const {
  const double length = SideLength(LongestSide());
  return length > 0 ? AreaVector().norm() / length : 0;
}

double Facet::DistanceTo(const Vec3& other) const {
  const Vec3 area = AreaVector();
  bool above = true;
  double to_sides = INFINITY;
  for (int k = 0; k < 3; ++k) {
    above = above && (point(k + 1) - point(k)).cross(other - point(k)).dot(area) > 0;
    to_sides = std::min(to_sides, DistanceToSegment(other, point(k), point(k + 1)));
  }
  return above ? std::abs(area.dot(other - point(0))) / area.norm() : to_sides;
}

Vec2 Facet::ParametersAt(const Vec3& weights) const {
  Vec2 at;
  for (int axis = 0; axis < 2; ++axis) {
    double sum = 0;
    double total = 0;
    // At a pole itself, the other corners count equally.
    for (const double extra : {0.0, 1.0}) {
      for (int k = 0; k < 3; ++k) {
        const double weight = (weights[k] + extra) * corners[k]->Has(axis);
        sum += weight * corners[k]->at[axis];
        total += weight;
      }
      if (total > 0) break;
    }
    at[axis] = sum / total;
  }
  return at;
}

Vec3 Facet::UnscaledWeightsOf(const Vec2& at) const {
  std::array<Vec3, 2> offsets;
  for (int axis = 0; axis < 2; ++axis) {
    for (int k = 0; k < 3; ++k) {
      offsets[axis][k] = corners[k]->Has(axis) * (corners[k]->at[axis] - at[axis]);
    }
  }
  return offsets[0].cross(offsets[1]);
}

bool Facet::IsCounterClockwise(double margin) const {
  for (int k = 0; k < 3; ++k) {
    const Vertex& origin = *corners[k];
    if (origin.is_pole()) continue;
    // The way to a corner, and how much rounding of the parameters may have changed it.
    const auto towards = [&](const Vertex& corner) -> std::array<Vec2, 2> {
      if (corner.is_pole()) return {corner.pole, Vec2::Zero()};
      return {corner.at - origin.at, 4e-15 * (corner.at.cwiseAbs() + origin.at.cwiseAbs())};
    };
    const auto [a, a_doubt] = towards(*corners[(k + 1) % 3]);
    const auto [b, b_doubt] = towards(*corners[(k + 2) % 3]);
    return a.x() * b.y() - a.y() * b.x() >
           (a_doubt + margin * a.cwiseAbs()).dot(b.cwiseAbs().reverse()) +
               b_doubt.dot(a.cwiseAbs().reverse());
  }
  return false;
}

}  // namespace batten::mesh
