#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_CHART_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_CHART_H_

#include <algorithm>
#include <cmath>

#include "server/geometry/brep/face_profile.h"
#include "server/geometry/tessellate/brep/polygon.h"

namespace batten::mesh {

// Lays a face's parameters on the lattice, in about the proportions that it has in space. A pole
// becomes one point, so that a face is a wedge or a lens, and lines from the pole are meridians.
class Chart {
 public:
  // `face` must outlive this.
  explicit Chart(const brep::FaceProfile& face)
      : face_(&face), sizes_(face.parameters.sizes().cwiseMax(kSmallest)) {
    const Vec2 lengths = sizes_.cwiseProduct(face.speeds);
    extents_ = (lengths / lengths.maxCoeff()).cwiseMax(kLeastAspect) * (kLatticeSide / 2.0);
    units_ = lengths.cwiseQuotient(extents_);
  }

  // The axis that narrows to the poles, or -1.
  int collapsed_axis() const { return face_->collapsed_axis; }

  // How wide the chart is at a point, from 0 at a pole to 1.
  double WidthAt(const Vec2& at) const {
    return collapsed_axis() < 0 ? 1 : Width(Fractions(at)[1 - collapsed_axis()]);
  }

  // A pole goes to the nearer end of the chart.
  LatticePoint Place(const Vec2& at, bool is_pole) const {
    Vec2 fractions = Fractions(at);
    if (const int axis = collapsed_axis(); axis >= 0) {
      if (is_pole) fractions[1 - axis] = std::round(fractions[1 - axis]);
      fractions[axis] = 0.5 + (fractions[axis] - 0.5) * (is_pole ? 0 : Width(fractions[1 - axis]));
    }
    return Round(fractions.cwiseProduct(extents_).array() + kLatticeSide / 4.0);
  }

  Vec2 ParametersAt(const LatticePoint& point) const {
    Vec2 fractions = (Exact(point).array() - kLatticeSide / 4.0) / extents_.array();
    if (const int axis = collapsed_axis(); axis >= 0)
      fractions[axis] = 0.5 + (fractions[axis] - 0.5) / Width(fractions[1 - axis]);
    return face_->parameters.min() + fractions.cwiseProduct(sizes_);
  }

  // About how long a step on the lattice is in space.
  double Length(const Vec2& step) const { return step.cwiseProduct(units_).norm(); }

  static Vec2 Exact(const LatticePoint& point) {
    return {static_cast<double>(point.x), static_cast<double>(point.y)};
  }
  static LatticePoint Round(const Vec2& place) {
    const auto round = [](double value) {
      return static_cast<int32_t>(std::lrint(value > 1 ? std::min(value, kLatticeSide - 1.0) : 1));
    };
    return {round(place.x()), round(place.y())};
  }

 private:
  static constexpr double kLeastAspect = 1e-4;

  Vec2 Fractions(const Vec2& at) const {
    return (at - face_->parameters.min()).cwiseQuotient(sizes_);
  }

  double Width(double height) const {
    const auto [low, high] = face_->poles;
    return std::max(low && high ? 4 * height * (1 - height) : low ? height : 1 - height, 1e-7);
  }

  const brep::FaceProfile* face_;
  Vec2 sizes_;
  Vec2 extents_;
  Vec2 units_;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_CHART_H_
