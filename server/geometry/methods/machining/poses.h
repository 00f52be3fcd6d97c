#ifndef SERVER_GEOMETRY_METHODS_MACHINING_POSES_H_
#define SERVER_GEOMETRY_METHODS_MACHINING_POSES_H_

#include <memory>
#include <optional>
#include <vector>

#include "server/geometry/core/space_view.h"

namespace batten::machining {

// Cutter in toolpath.proto explains these.
struct Tool {
  double radius = 0;
  double corner_radius = 0;
  double lead = 0;
  double lean = 0;
};

absl::Status Validate(const Tool& tool);

// A vector, with its first two derivatives by the distance that the point of contact travels.
using Course = std::array<Vec3, 3>;

struct Pose {
  // The path's parameter, and the surface's.
  double along = 0;
  Vec2 at;
  Vec3 contact;
  Course tip;
  Course axis;
  // The derivative of the distance by `along`, and its own.
  double stride = 0;
  double stride_rate = 0;
};

// A tool that is held at fixed angles in the Darboux frame of a path on a surface (Cripps et al.).
// The view must outlive it.
class Carriage {
 public:
  // `path` is a curve in the surface's parameters.
  Carriage(const SpaceView& surface, std::shared_ptr<const Patch> path, const Tool& tool,
           bool flip);

  const Patch& path() const { return *path_; }

  // Returns OutOfRange where the path leaves the domain, and InvalidArgument where it stops or the
  // surface has no normal.
  absl::StatusOr<std::vector<Pose>> At(std::span<const double> along) const;

 private:
  // Without second derivatives.
  absl::StatusOr<std::vector<Pose>> FirstOrderAt(std::span<const double> along) const;

  const SpaceView& surface_;
  std::shared_ptr<const Patch> path_;
  double side_;
  // In the frame of the tangent, the left and the normal.
  Vec3 axis_;
  Vec3 tip_;
};

}  // namespace batten::machining

#endif  // SERVER_GEOMETRY_METHODS_MACHINING_POSES_H_
