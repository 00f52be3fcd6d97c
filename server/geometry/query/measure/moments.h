#ifndef SERVER_GEOMETRY_QUERY_MEASURE_MOMENTS_H_
#define SERVER_GEOMETRY_QUERY_MEASURE_MOMENTS_H_

#include <Eigen/Core>

#include "server/geometry/query/figure.h"

namespace batten::query {

// The integrals of 1, of a point, and of its products, over a curve, a surface or a solid.
struct Mass {
  double amount = 0;
  Vec3 centroid = Vec3::Zero();
  // Of (p - centroid) times its transpose.
  Eigen::Matrix3d spread = Eigen::Matrix3d::Zero();
  // Of the amount.
  double error = 0;

  // About the centroid, for unit density.
  Eigen::Matrix3d Inertia() const { return spread.trace() * Eigen::Matrix3d::Identity() - spread; }
  void Add(const Mass& other);
  // `dimension` is 1 for a curve, 2 for a surface and 3 for a solid.
  Mass Placed(const Transform& transform, int dimension) const;
};

// Sums over a curve or surface, in coordinates that put its part in about the unit ball.
//
// The first ten are of 1, x, y, z, xx, yy, zz, xy, yz and zx by length or area. The next ten are
// the same over the cone from the origin to the surface; those of a closed shell's faces add up to
// the solid's. Then comes the integral of a graph's value over its parameters, and an estimate of
// the largest error in any of these.
using Moments = Eigen::Array<double, 22, 1>;
inline constexpr int kConeMoments = 10;
inline constexpr int kGraphMoment = 20;
inline constexpr int kMomentError = 21;

// Between space and the coordinates of Moments.
class Ball {
 public:
  explicit Ball(const Box3& box)
      : centre_(box.center()), radius_(std::max(box.diagonal().norm() / 2, kSmallest)) {
    const Vec3 largest = box.min().cwiseAbs().cwiseMax(box.max().cwiseAbs()).cwiseMax(kSmallest);
    graph_scale_ = {1 / largest.y(), 1 / largest.z()};
  }

  const Vec3& centre() const { return centre_; }
  double radius() const { return radius_; }
  Vec3 In(const Vec3& point) const { return (point - centre_) * (1 / radius_); }

  // What one point adds for each unit of its parameters. `normal` is Su x Sv.
  Moments OnSurface(const Vec3& point, const Vec3& normal) const;
  Moments OnCurve(const Vec3& point, const Vec3& tangent) const;
  Moments OfTriangle(const std::array<Vec3, 3>& corners) const;

  // Of the curve, of the surface, or with a `dimension` of 3 of the cone.
  Mass ToMass(const Moments& moments, int dimension) const;
  // What takes kGraphMoment of a curve or surface to its integral.
  double GraphUnit(int dimension) const {
    return std::pow(radius_, dimension) / graph_scale_[dimension - 1];
  }

 private:
  Vec3 centre_;
  double radius_;
  // Brings the values of a graph over one parameter, and over two, to at most 1.
  std::array<double, 2> graph_scale_{};
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_MEASURE_MOMENTS_H_
