#include "server/geometry/query/measure/moments.h"

namespace batten::query {
namespace {

using Powers = Eigen::Array<double, 10, 1>;

Powers PowersOf(const Vec3& p) {
  return {1,
          p.x(),
          p.y(),
          p.z(),
          p.x() * p.x(),
          p.y() * p.y(),
          p.z() * p.z(),
          p.x() * p.y(),
          p.y() * p.z(),
          p.z() * p.x()};
}

}  // namespace

void Mass::Add(const Mass& other) {
  error += other.error;
  const double sum = amount + other.amount;
  if (sum == 0) return;
  const Vec3 apart = other.centroid - centroid;
  spread += other.spread + amount * other.amount / sum * apart * apart.transpose();
  centroid += other.amount / sum * apart;
  amount = sum;
}

Mass Mass::Placed(const Transform& transform, int dimension) const {
  const double factor = std::pow(brep::ScaleOf(transform), dimension);
  return {factor * amount, transform * centroid,
          factor * transform.linear() * spread * transform.linear().transpose(), factor * error};
}

// The cone over a piece of surface has a volume of p . n / 3, and by integrating along its rays a
// term of degree k has 1 / (3 + k) in place of that third.
Moments Ball::OnSurface(const Vec3& point, const Vec3& normal) const {
  const Vec3 p = In(point);
  const Vec3 n = normal * (1 / (radius_ * radius_));
  const Powers powers = PowersOf(p);
  const Powers shares = {1.0 / 3, 0.25, 0.25, 0.25, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2};
  Moments moments;
  moments.head<10>() = n.norm() * powers;
  moments.segment<10>(kConeMoments) = p.dot(n) * powers * shares;
  moments[kGraphMoment] = point.z() * n.z() * graph_scale_[1];
  moments[kMomentError] = 0;
  return moments;
}

Moments Ball::OnCurve(const Vec3& point, const Vec3& tangent) const {
  const Vec3 p = In(point);
  Moments moments = Moments::Zero();
  moments.head<10>() = tangent.norm() / radius_ * PowersOf(p);
  moments[kGraphMoment] = point.y() * tangent.x() / radius_ * graph_scale_[0];
  return moments;
}

// The middles of the sides integrate quadratics exactly, and p . n is constant.
Moments Ball::OfTriangle(const std::array<Vec3, 3>& corners) const {
  const Vec3 third = (corners[1] - corners[0]).cross(corners[2] - corners[0]) / 6;
  return OnSurface((corners[0] + corners[1]) / 2, third) +
         OnSurface((corners[1] + corners[2]) / 2, third) +
         OnSurface((corners[2] + corners[0]) / 2, third);
}

Mass Ball::ToMass(const Moments& moments, int dimension) const {
  const Powers sums = moments.segment<10>(dimension == 3 ? kConeMoments : 0);
  const double factor = std::pow(radius_, dimension);
  Mass mass{
      .amount = factor * sums[0], .centroid = centre_, .error = factor * moments[kMomentError]};
  if (sums[0] == 0) return mass;
  const Vec3 mean = sums.segment<3>(1).matrix() / sums[0];
  mass.centroid += radius_ * mean;
  mass.spread << sums[4], sums[7], sums[9], sums[7], sums[5], sums[8], sums[9], sums[8], sums[6];
  mass.spread = factor * radius_ * radius_ * (mass.spread - sums[0] * mean * mean.transpose());
  return mass;
}

}  // namespace batten::query
