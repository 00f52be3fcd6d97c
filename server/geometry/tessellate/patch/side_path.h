#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_SIDE_PATH_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_SIDE_PATH_H_

#include <span>
#include <vector>

#include "server/geometry/tessellate/patch/face.h"

namespace batten::mesh {

// One side of a face as a curve in space, with a rough polyline for finding points on it. The face
// must outlive it.
class SidePath {
 public:
  struct Foot {
    double t = 0;
    double distance = 0;
  };

  static absl::StatusOr<SidePath> Create(const Face& face, int side);

  const Face& face() const { return *face_; }
  int side() const { return side_; }
  const Interval& range() const { return face_->range[Face::AxisOf(side_)]; }
  const std::vector<double>& lines() const { return face_->lines[Face::AxisOf(side_)]; }
  // The points at lines().
  const std::vector<Vec3>& polyline() const { return polyline_; }

  std::vector<Vec2> Parameters(std::span<const double> along) const;
  Vec3 Tangent(const Jet& jet) const {
    if (face_->triangular && side_ == 1) return jet.dv - jet.du;
    return Face::AxisOf(side_) == 0 ? jet.du : jet.dv;
  }

  // The point with t in `within` that is nearest to `point`, if that is close to the side.
  // Otherwise the distance is only an upper bound.
  absl::StatusOr<Foot> Project(const Vec3& point, const Interval& within) const;

 private:
  SidePath(const Face& face, int side) : face_(&face), side_(side) {}

  const Face* face_;
  int side_;
  std::vector<Vec3> polyline_;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_SIDE_PATH_H_
