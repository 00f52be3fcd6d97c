#include "server/geometry/brep/trimming/side.h"

namespace batten::brep {

void Side::Draw() {
  const ShapeView curve(trim.curve);
  const std::vector<double> breaks = curve.Breaks(0, trim.range());
  const bool is_plain = trim.curve.kind == ShapeKind::kLine || breaks.size() > 8;
  marks.clear();
  const std::vector<double> values = Subdivided(breaks, is_plain ? 2 : 6);
  marks.reserve(values.size());
  for (const double t : values) marks.push_back({t, curve.PointAt(t).head<2>()});
  if (trim.stations.front() > trim.stations.back()) std::ranges::reverse(marks);
}

void Side::Shift(const Vec2& step) {
  if (step.isZero(0)) return;
  for (Mark& mark : marks) mark.at += step;
  if (!trim.curve.is_spline()) trim.curve.origin.head<2>() += step;
  std::vector<double>& points = trim.curve.nurbs.control_points;
  for (size_t i = 0; i < points.size(); ++i) points[i] += step[static_cast<int>(i % 2)];
}

}  // namespace batten::brep
