#include "server/geometry/nurbs/bezier_assembly.h"

#include <algorithm>
#include <utility>

namespace batten {

BezierAssembly::BezierAssembly(const Knots& breaks, const std::array<int, 3>& degrees) {
  for (size_t i = 0; i < breaks.size(); ++i) {
    NurbsAxis& axis = definition_.axes.emplace_back(NurbsAxis{degrees[i], {breaks[i].front()}});
    for (const double knot : breaks[i]) axis.knots.insert(axis.knots.end(), axis.degree, knot);
    axis.knots.push_back(breaks[i].back());
    counts_.push_back(axis.control_count());
    orders_.push_back(axis.degree + 1);
  }
  definition_.weights.resize(Product(counts_));
  definition_.control_points.resize(3 * definition_.weights.size());
}

void BezierAssembly::Set(const GridIndex& piece, const Points& points) {
  const double* point = points.data();
  ForEachIndex(orders_, [&](GridIndex index) {
    for (size_t axis = 0; axis < orders_.size(); ++axis)
      index[axis] += piece[axis] * (orders_[axis] - 1);
    const size_t at = FlatIndex(counts_, index);
    for (size_t k = 0; k < 3; ++k) definition_.control_points[3 * at + k] = point[k] / point[3];
    definition_.weights[at] = point[3];
    point += 4;
  });
}

std::optional<NurbsDefinition> BezierAssembly::Finish(bool rational) && {
  const Interval range = RangeOf(definition_.weights);
  if (!(range.min > 0)) return std::nullopt;
  for (double& weight : definition_.weights) weight /= range.max;
  if (!rational) definition_.weights = {};
  return std::move(definition_);
}

}  // namespace batten
