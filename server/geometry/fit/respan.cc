#include "server/geometry/fit/respan.h"

#include <Eigen/SparseCore>
#include <utility>

#include "server/geometry/fit/band_lu.h"

namespace batten {

fit::BandLu::Matrix Collocation(const NurbsAxis& axis, std::span<const double> sites) {
  const kernels::BasisTable basis(axis.degree, OpenKnots(axis));
  const auto count = static_cast<int>(axis.control_count());
  std::vector<Eigen::Triplet<double>> entries;
  std::vector<double> values(basis.order());
  for (int row = 0; row < std::ssize(sites); ++row) {
    Pace(300);
    const int span = basis.FindSpan(sites[row]);
    basis.Evaluate(span, sites[row], 0, values.data());
    for (int r = 0; r <= axis.degree; ++r)
      entries.emplace_back(row, (span - axis.degree + r) % count, values[r]);
  }
  fit::BandLu::Matrix matrix(std::ssize(sites), count);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

Smoothness SmoothnessOf(const NurbsAxis& axis) {
  const std::vector<double> knots = OpenKnots(axis);
  const Interval domain{knots[axis.degree], knots[knots.size() - 1 - axis.degree]};
  Smoothness smoothness;
  for (const double knot : knots) {
    Pace();
    if (domain.Contains(knot)) --smoothness.try_emplace(knot, axis.degree).first->second;
  }
  return smoothness;
}

NurbsAxis AxisWith(int degree, const Smoothness& smoothness) {
  NurbsAxis axis{degree};
  for (const auto& [knot, continuous] : smoothness) {
    const bool is_end = axis.knots.empty() || knot == smoothness.rbegin()->first;
    axis.knots.insert(axis.knots.end(),
                      is_end ? degree + 1 : std::clamp(degree - continuous, 1, degree), knot);
  }
  return axis;
}

std::vector<double> GrevillePoints(const NurbsAxis& axis) {
  std::vector<double> sites(axis.control_count());
  for (size_t i = 0; i < sites.size(); ++i) {
    // Summed as offsets, so that a knot of full multiplicity is met exactly.
    double offset = 0;
    for (int k = 2; k <= axis.degree; ++k) offset += axis.knots[i + k] - axis.knots[i + 1];
    sites[i] = axis.knots[i + 1] + offset / axis.degree;
  }
  return sites;
}

absl::StatusOr<TensorArray> Respan(TensorArray net, std::span<const NurbsAxis> from,
                                   std::span<const NurbsAxis> to) {
  for (size_t axis = 0; axis < from.size(); ++axis) {
    if (!from[axis].periodic && from[axis].degree == to[axis].degree &&
        from[axis].knots == to[axis].knots)
      continue;
    const std::vector<double> sites = GrevillePoints(to[axis]);
    const fit::BandLu solver(Collocation(to[axis], sites));
    if (!solver.regular()) return InvalidArgument("its knots are too close to tell apart");
    const fit::BandLu::Matrix sampling = Collocation(from[axis], sites);
    net.Map(axis,
            [&](const RowMatrix& lines) -> RowMatrix { return solver.Solve(sampling * lines); });
  }
  return net;
}

TensorArray HomogeneousNet(const NurbsDefinition& definition) {
  TensorArray net{.width = 4, .values = HomogeneousPoints(definition)};
  for (const NurbsAxis& axis : definition.axes) net.counts.push_back(axis.control_count());
  return net;
}

NurbsDefinition FromHomogeneous(std::vector<NurbsAxis> axes, const TensorArray& net) {
  NurbsDefinition definition{.axes = std::move(axes)};
  for (size_t i = 0; i < net.values.size(); i += 4) {
    for (size_t k = 0; k < 3; ++k)
      definition.control_points.push_back(net.values[i + k] / net.values[i + 3]);
    definition.weights.push_back(net.values[i + 3]);
  }
  const Interval weights = RangeOf(definition.weights);
  // Weights that differ only by the rounding of Respan were all equal.
  if (weights.length() <= 1e-13 * weights.max) definition.weights.clear();
  return definition;
}

}  // namespace batten
