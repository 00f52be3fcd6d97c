#include "server/geometry/tessellate/patch/side_path.h"

#include <cmath>

#include "kernels/base/status.h"
#include "server/geometry/tessellate/criteria.h"

namespace batten::mesh {

absl::StatusOr<SidePath> SidePath::Create(const Face& face, int side) {
  SidePath path(face, side);
  ASSIGN_OR_RETURN(const std::vector<Jet> jets,
                   face.view->Evaluate(path.Parameters(path.lines()), 0));
  path.polyline_.reserve(jets.size());
  for (const Jet& jet : jets) path.polyline_.push_back(jet.point);
  return path;
}

std::vector<Vec2> SidePath::Parameters(std::span<const double> along) const {
  std::vector<Vec2> points;
  points.reserve(along.size());
  for (const double t : along) points.push_back(face_->OnSide(side_, t));
  return points;
}

absl::StatusOr<SidePath::Foot> SidePath::Project(const Vec3& point, const Interval& within) const {
  Foot rough{within.min, INFINITY};
  for (size_t i = 0; i + 1 < polyline_.size(); ++i) {
    const Interval segment{lines()[i], lines()[i + 1]};
    if (segment.max <= within.min || segment.min >= within.max) continue;
    const double distance = DistanceToSegment(point, polyline_[i], polyline_[i + 1]);
    if (distance < rough.distance) {
      rough = {segment.At(NearestOnSegment(point, polyline_[i], polyline_[i + 1])), distance};
    }
  }
  // Gauss-Newton, with the step halved whenever it does not get closer.
  Foot best{within.Clamp(rough.t), INFINITY};
  double step = 0;
  for (int iteration = 0; iteration < 40; ++iteration) {
    const double t = within.Clamp(best.t + step);
    if (iteration > 0 && std::abs(t - best.t) <= 1e-14 * within.length()) break;
    const Vec2 at = face_->OnSide(side_, t);
    ASSIGN_OR_RETURN(const std::vector<Jet> jets, face_->view->Evaluate({&at, 1}, 1));
    const Vec3 offset = point - jets[0].point;
    const Vec3 tangent = Tangent(jets[0]);
    if (offset.norm() >= best.distance) {
      step /= 2;
      continue;
    }
    best = {t, offset.norm()};
    if (std::abs(offset.dot(tangent)) <= 1e-3 * best.distance * tangent.norm()) break;
    step =
        std::clamp(offset.dot(tangent) / tangent.squaredNorm(), -within.length(), within.length());
  }
  return best;
}

}  // namespace batten::mesh
