#include "server/geometry/tessellate/patch/side_path.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/core/nearest_point.h"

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
  const auto vertex = [&](size_t i) {
    return std::pair<double, const Vec3&>(lines()[i], polyline_[i]);
  };
  // Points that are welded must be found to rounding, which a vanishing tangent makes slow.
  const FootRules rules{.range = {within}, .reach = {within.length(), 1}, .most_evaluations = 40};
  FootSearch search(point, {NearestOnPolyline(polyline_.size(), vertex, within, point).t, 0},
                    rules);
  for (bool goes_on = true; goes_on;) {
    const Vec2 at = face_->OnSide(side_, search.next().x());
    ASSIGN_OR_RETURN(const std::vector<Jet> jets, face_->view->Evaluate({&at, 1}, 1));
    goes_on = search.Advance(jets[0].point, Tangent(jets[0]));
  }
  return Foot{search.foot().at.x(), search.foot().distance};
}

}  // namespace batten::mesh
