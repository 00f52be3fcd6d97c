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

// The control points at an end become blossoms: de Boor's algorithm at the end of the domain leaves
// in each of them the value that it has once that knot has taken the place of those beyond it.
NurbsDefinition Clamped(const NurbsDefinition& definition) {
  NurbsDefinition open = Unwrapped(definition);
  const size_t dimension = open.dimension;
  TensorArray points{.width = 4, .values = HomogeneousPoints(open)};
  for (const NurbsAxis& each : open.axes) points.counts.push_back(each.control_count());
  bool changed = false;
  for (int axis = 0; axis < std::ssize(open.axes); ++axis) {
    const int degree = open.axes[axis].degree;
    std::vector<double>& knots = open.axes[axis].knots;
    if (knots[0] == knots[degree] && knots.back() == knots.end()[-1 - degree]) continue;
    changed = true;
    // One end at a time, with the axis turned round after each.
    for (int end = 0; end < 2; ++end) {
      const double start = knots[degree];
      const auto unused = std::ranges::upper_bound(knots, start) - knots.begin() - 1 - degree;
      knots.erase(knots.begin(), knots.begin() + unused);
      points.Map(axis, [&](const RowMatrix& old) -> RowMatrix {
        RowMatrix rows = old.bottomRows(old.rows() - unused);
        for (int round = 1; round < degree; ++round) {
          for (int i = 0; i < degree - round; ++i) {
            const double share =
                (start - knots[i + round]) / (knots[i + degree + 1] - knots[i + round]);
            rows.row(i) = (1 - share) * rows.row(i) + share * rows.row(i + 1);
          }
        }
        return rows.colwise().reverse();
      });
      std::fill_n(knots.begin(), degree, start);
      std::ranges::reverse(knots);
      for (double& knot : knots) knot = -knot;
    }
  }
  if (!changed) return open;
  open.control_points.clear();
  const bool rational = !std::exchange(open.weights, {}).empty();
  for (size_t i = 0; i < points.values.size(); i += 4) {
    for (size_t k = 0; k < dimension; ++k)
      open.control_points.push_back(points.values[i + k] / points.values[i + 3]);
    if (rational) open.weights.push_back(points.values[i + 3]);
  }
  return open;
}

NurbsDefinition SideOf(const NurbsDefinition& clamped, int axis, bool last) {
  NurbsDefinition side{clamped.axes, clamped.dimension};
  side.axes.erase(side.axes.begin() + axis);
  size_t stride = 1;
  for (size_t k = axis + 1; k < clamped.axes.size(); ++k) stride *= clamped.axes[k].control_count();
  const size_t count = clamped.axes[axis].control_count();
  const size_t dimension = clamped.dimension;
  for (size_t first = last ? stride * (count - 1) : 0;
       first * dimension < clamped.control_points.size(); first += stride * count) {
    std::copy_n(&clamped.control_points[first * dimension], stride * dimension,
                std::back_inserter(side.control_points));
    if (!clamped.weights.empty())
      std::copy_n(&clamped.weights[first], stride, std::back_inserter(side.weights));
  }
  return side;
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
