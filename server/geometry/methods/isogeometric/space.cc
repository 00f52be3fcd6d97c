#include "server/geometry/methods/isogeometric/space.h"

#include <Eigen/LU>
#include <utility>

#include "server/geometry/fit/respan.h"

namespace batten::iga {

// A ratio's weight function must be among the B-splines, or the constant 1 would not be a solution.
int Space::DegreeOn(const Nurbs& geometry, int axis, int degree) {
  return geometry.definition().weights.empty() ? degree
                                               : std::max(degree, geometry.axes()[axis].degree);
}

Space::Space(const Nurbs& geometry, int degree, const std::array<std::vector<int>, 2>& parts,
             int first_unknown)
    : geometry_(&geometry),
      weight_(geometry.Polynomials().value_or(PolynomialForm()).denominator),
      first_unknown_(first_unknown) {
  for (int axis = 0; axis < 2; ++axis) {
    const int own = DegreeOn(geometry, axis, degree);
    Smoothness smoothness = SmoothnessOf(geometry.definition().axes[axis]);
    const std::vector<double>& breaks = geometry.axes()[axis].breaks;
    for (size_t span = 0; span + 1 < breaks.size(); ++span) {
      for (int i = 1; i < parts[axis][span]; ++i)
        smoothness.emplace(Interval{breaks[span], breaks[span + 1]}.At(1.0 * i / parts[axis][span]),
                           own);
    }
    for (auto& [knot, continuous] : smoothness) {
      continuous = std::min(continuous, own - 1);
      breaks_[axis].push_back(knot);
    }
    bases_[axis] = {own, axes_.emplace_back(AxisWith(own, smoothness)).knots};
    graph_axes_.push_back(AxisWith(std::max(own, geometry.axes()[axis].degree), smoothness));
  }
}

absl::Status Space::Visit(Compute& compute, std::span<const Vec2> points,
                          absl::FunctionRef<void(size_t, const Shapes&)> visit) const {
  const std::span<const double> numbers(reinterpret_cast<const double*>(points.data()),
                                        2 * points.size());
  ASSIGN_OR_RETURN(const Buffer places, geometry_->EvaluatePoints(compute, numbers, 1));
  Buffer weights;
  if (weight_) {
    ASSIGN_OR_RETURN(weights, weight_->EvaluatePoints(compute, numbers, 1));
  }
  const std::array orders = {bases_[0].order(), bases_[1].order()};
  Shapes shapes{.unknowns = std::vector<int>(orders[0] * orders[1]),
                .values = Eigen::VectorXd(orders[0] * orders[1]),
                .gradients = Eigen::Matrix2Xd(2, orders[0] * orders[1])};
  std::array<std::array<double, 2 * (kernels::kMaxDegree + 1)>, 2> along{};
  for (size_t index = 0; index < points.size(); ++index) {
    Pace(50 * shapes.values.size());
    const double* row = &places.as<double>()[9 * index];
    shapes.point = Vec2(row);
    shapes.jacobian << row[3], row[6], row[4], row[7];
    shapes.inverse = shapes.jacobian.inverse();
    std::array<int, 2> first{};
    for (int axis = 0; axis < 2; ++axis) {
      const int span = bases_[axis].FindSpan(points[index][axis]);
      bases_[axis].Evaluate(span, points[index][axis], 1, along[axis].data());
      first[axis] = span - bases_[axis].degree;
      shapes.span_lengths[axis] = bases_[axis].knots[span + 1] - bases_[axis].knots[span];
    }
    const Vec3 weight = weight_ ? Vec3(&weights.as<double>()[3 * index]) : Vec3::UnitX();
    for (int i = 0, k = 0; i < orders[0]; ++i) {
      for (int j = 0; j < orders[1]; ++j, ++k) {
        shapes.unknowns[k] = first_unknown_ + (first[0] + i) * counts()[1] + first[1] + j;
        shapes.values[k] = along[0][i] * along[1][j] / weight[0];
        const Vec2 slopes(along[0][orders[0] + i] * along[1][j],
                          along[0][i] * along[1][orders[1] + j]);
        shapes.gradients.col(k) =
            shapes.inverse.transpose() * (slopes - shapes.values[k] * weight.tail<2>()) / weight[0];
      }
    }
    visit(index, shapes);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const Nurbs>> Space::Graph(const Eigen::VectorXd& solution) const {
  ASSIGN_OR_RETURN(TensorArray net, Respan(HomogeneousNet(geometry_->definition()),
                                           geometry_->definition().axes, graph_axes_));
  const auto own = solution.segment(first_unknown_, size());
  ASSIGN_OR_RETURN(
      const TensorArray heights,
      Respan({{axes_[0].control_count(), axes_[1].control_count()}, 1, {own.begin(), own.end()}},
             axes_, graph_axes_));
  for (size_t i = 0; i < heights.values.size(); ++i) net.values[4 * i + 2] = heights.values[i];
  return Nurbs::Create(FromHomogeneous(graph_axes_, net));
}

}  // namespace batten::iga
