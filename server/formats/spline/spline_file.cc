#include "server/formats/spline/spline_file.h"

#include <utility>

namespace batten::formats {

absl::Status SplineCollector::Add(std::shared_ptr<const Nurbs> patch) {
  if (patches_.size() == kMaxPatches) return TooLarge("it has over %d patches", kMaxPatches);
  patches_.push_back(std::move(patch));
  return absl::OkStatus();
}

absl::Status SplineCollector::Add(brep::Face face, double tolerance) {
  if (faces_.size() == brep::kMaxFaces) return TooLarge("it has over %d faces", brep::kMaxFaces);
  faces_.emplace_back(patches_.size(), std::move(face));
  tolerance_ = std::max(tolerance_, tolerance);
  return absl::OkStatus();
}

absl::StatusOr<SplineFile> SplineCollector::Finish() {
  if (patches_.empty() && faces_.empty()) return InvalidArgument("it holds no curve or surface");
  if (faces_.empty()) return SplineFile{std::move(patches_)};
  std::vector<brep::Face> faces;
  int left_out = 0;
  auto face = faces_.begin();
  for (size_t i = 0; i <= patches_.size(); ++i) {
    for (; face != faces_.end() && face->first == i; ++face)
      faces.push_back(std::move(face->second));
    if (i == patches_.size()) break;
    if (patches_[i]->parameters() == 2 && patches_[i]->dimension() > 1) {
      faces.push_back(brep::WholeFace(patches_[i]->definition()));
    } else {
      ++left_out;
    }
  }
  ASSIGN_OR_RETURN(brep::Definition model, brep::FromLooseFaces(std::move(faces), tolerance_));
  if (left_out > 0) {
    model.warnings.push_back(
        absl::StrFormat("%d curves or volumes beside the faces were left out", left_out));
  }
  return SplineFile{{}, std::move(model)};
}

void MapCurve(const Eigen::Matrix2d& linear, const Vec2& shift, brep::Shape& curve) {
  curve.origin.head<2>() = linear * curve.origin.head<2>() + shift;
  curve.x.head<2>() = linear * curve.x.head<2>();
  curve.y.head<2>() = linear * curve.y.head<2>();
  std::vector<double>& points = curve.nurbs.control_points;
  for (size_t i = 0; i + 1 < points.size(); i += curve.nurbs.dimension)
    Eigen::Map<Vec2>{&points[i]} = linear * Vec2(&points[i]) + shift;
}

}  // namespace batten::formats
