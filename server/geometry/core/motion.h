#ifndef SERVER_GEOMETRY_CORE_MOTION_H_
#define SERVER_GEOMETRY_CORE_MOTION_H_

#include <Eigen/Core>
#include <optional>
#include <span>

namespace batten {

// An affine map: `linear` about a centre, and then a translation. Points with fewer than three
// coordinates use the first ones.
struct Motion {
  Eigen::Matrix3d linear = Eigen::Matrix3d::Identity();
  Eigen::Vector3d translation = Eigen::Vector3d::Zero();
  // Default: the point that the moved thing stands for.
  std::optional<Eigen::Vector3d> centre;

  bool needs_own_centre() const { return !centre && !linear.isIdentity(0); }

  // Moves a point, or with `is_vector` a derivative. What the map leaves alone keeps its bits.
  void Apply(const Eigen::Vector3d& own_centre, std::span<double> point,
             bool is_vector = false) const {
    const auto size = static_cast<Eigen::Index>(point.size());
    Eigen::Map<Eigen::VectorXd> moved(point.data(), size);
    Eigen::Vector3d arm = Eigen::Vector3d::Zero();
    arm.head(size) = moved;
    if (!is_vector) arm -= centre.value_or(own_centre);
    Eigen::Vector3d step = (linear - Eigen::Matrix3d::Identity()) * arm;
    if (!is_vector) step += translation;
    moved += step.head(size);
  }
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_MOTION_H_
