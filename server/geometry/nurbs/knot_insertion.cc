#include "server/geometry/nurbs/knot_insertion.h"

#include "server/geometry/core/tensor_array.h"

namespace batten {

absl::Status InsertKnot(NurbsDefinition& definition, int axis, double knot) {
  NurbsAxis& basis = definition.axes[axis];
  const std::vector<double> knots = OpenKnots(basis);
  const int degree = basis.degree;
  const Interval domain{knots[degree], knots[knots.size() - 1 - degree]};
  if (basis.periodic && knot == domain.max) knot = domain.min;
  if (!domain.Contains(knot)) {
    return InvalidArgument("parameter is %.15g, outside the domain [%.15g, %.15g]", knot,
                           domain.min, domain.max);
  }
  if (std::ranges::count(knots, knot) >= degree ||
      (!basis.periodic && (knot == domain.min || knot == domain.max))) {
    return InvalidArgument("parameter %.15g is an end, or a knot as often as degree %d allows",
                           knot, degree);
  }
  const auto count = static_cast<Eigen::Index>(basis.control_count());
  if (basis.periodic && count < degree) {
    return absl::FailedPreconditionError(
        "the periodic axis has fewer control points than its degree");
  }
  const auto span = std::ranges::upper_bound(knots, knot) - knots.begin() - 1;
  const auto insert = [&](const RowMatrix& old) {
    RowMatrix rows(count + 1, old.cols());
    // On a periodic axis, the new points are counted from the first that changes, and wrap.
    const Eigen::Index first = basis.periodic ? span - degree + 1 : 0;
    for (Eigen::Index i = first; i <= first + count; ++i) {
      auto row = rows.row(i % (count + 1));
      if (i <= span - degree || i > span) {
        row = old.row((i > span ? i - 1 : i) % count);
      } else {
        const double share = (knot - knots[i]) / (knots[i + degree] - knots[i]);
        row = (1 - share) * old.row((i - 1) % count) + share * old.row(i % count);
      }
    }
    return rows;
  };

  const size_t dimension = definition.dimension;
  TensorArray points{.width = dimension, .values = std::move(definition.control_points)};
  for (const NurbsAxis& each : definition.axes) points.counts.push_back(each.control_count());
  TensorArray weights{points.counts, 1, std::move(definition.weights)};
  for (size_t i = 0; i < weights.values.size() * dimension; ++i)
    points.values[i] *= weights.values[i / dimension];
  points.Map(axis, insert);
  if (!weights.values.empty()) weights.Map(axis, insert);
  for (size_t i = 0; i < weights.values.size() * dimension; ++i)
    points.values[i] /= weights.values[i / dimension];
  definition.control_points = std::move(points.values);
  definition.weights = std::move(weights.values);
  basis.knots.insert(std::ranges::upper_bound(basis.knots, knot), knot);
  return absl::OkStatus();
}

NurbsDefinition Restricted(NurbsDefinition definition, std::span<const Interval> ranges) {
  for (int axis = 0; axis < std::ssize(ranges); ++axis) {
    for (const double end : {ranges[axis].min, ranges[axis].max}) {
      while (InsertKnot(definition, axis, end).ok()) continue;
    }
    NurbsAxis& basis = definition.axes[axis];
    const auto first = std::ranges::upper_bound(basis.knots, ranges[axis].min) - basis.degree - 1;
    const auto end = std::ranges::lower_bound(basis.knots, ranges[axis].max);
    for (auto [values, width] : {std::pair(&definition.control_points, definition.dimension),
                                 std::pair(&definition.weights, 1)}) {
      if (values->empty()) continue;
      TensorArray array{.width = static_cast<size_t>(width), .values = std::move(*values)};
      for (const NurbsAxis& each : definition.axes) array.counts.push_back(each.control_count());
      array.Map(axis, [&](const RowMatrix& rows) -> RowMatrix {
        return rows.middleRows(first - basis.knots.begin(), end - first);
      });
      *values = std::move(array.values);
    }
    basis.knots = std::vector(first, end + basis.degree + 1);
  }
  return definition;
}

}  // namespace batten
