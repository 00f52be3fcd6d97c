#ifndef SERVER_FORMATS_SPLINE_SPLINE_FILE_H_
#define SERVER_FORMATS_SPLINE_SPLINE_FILE_H_

#include <optional>
#include <vector>

#include "server/geometry/brep/loose_faces.h"

namespace batten::formats {

// What a file of splines holds: whole patches or, if any surface is trimmed, loose faces.
struct SplineFile {
  NurbsPatches patches;
  std::optional<brep::Definition> trimmed;
};

// Gathers a file's objects in order.
class SplineCollector {
 public:
  absl::Status Add(std::shared_ptr<const Nurbs> patch);
  // As brep::FromLooseFaces takes it. `tolerance` is what the file says of its trims.
  absl::Status Add(brep::Face face, double tolerance = 0);

  // Beside faces, whole surfaces become faces too, and curves and volumes are left out with a
  // warning. Returns InvalidArgument if there is nothing.
  absl::StatusOr<SplineFile> Finish();

 private:
  NurbsPatches patches_;
  // With the number of patches before each.
  std::vector<std::pair<size_t, brep::Face>> faces_;
  double tolerance_ = 0;
};

// Maps a curve in the plane: each point p goes to linear p + shift.
void MapCurve(const Eigen::Matrix2d& linear, const Vec2& shift, brep::Shape& curve);

// For files that list a net with its first axis varying fastest. `point(index)` gives x, y, z and
// the weight. Requires valid axes.
template <typename Point>
void FillNet(bool rational, NurbsDefinition& patch, Point point) {
  size_t count = 1;
  for (const NurbsAxis& axis : patch.axes) count *= axis.control_count();
  for (size_t i = 0; i < count; ++i) {
    size_t source = 0;
    for (size_t rest = i, k = patch.axes.size(); k-- > 0; rest /= patch.axes[k].control_count())
      source = source * patch.axes[k].control_count() + rest % patch.axes[k].control_count();
    const Eigen::Vector4d values = point(source);
    patch.control_points.insert(patch.control_points.end(), values.data(),
                                values.data() + patch.dimension);
    if (rational) patch.weights.push_back(values.w());
  }
}

}  // namespace batten::formats

#endif  // SERVER_FORMATS_SPLINE_SPLINE_FILE_H_
