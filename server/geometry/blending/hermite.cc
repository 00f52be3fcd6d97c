#include "server/geometry/blending/hermite.h"

#include <utility>

#include "kernels/base/job.h"
#include "server/geometry/blending/bernstein.h"

namespace batten {
namespace {

// Where a derivative stands among those of a row.
size_t PlaceInRow(size_t parameters, const GridIndex& orders) {
  size_t place = 0;
  int rest = 0;
  for (size_t count = 1; count <= parameters; ++count) {
    rest += static_cast<int>(orders[parameters - count]);
    place += kernels::DerivativeCount(static_cast<int>(count), rest - 1);
  }
  return place;
}

}  // namespace

BlendingDefinition FromNet(std::vector<BlendingAxis> axes, const TensorArray& net) {
  BlendingDefinition definition{std::move(axes), static_cast<int>(net.width)};
  const std::vector<size_t> knots = definition.slot_counts();
  Local blank;
  for (size_t axis = 0; axis < knots.size(); ++axis) {
    blank.degrees.push_back(static_cast<int>(net.counts[axis] / knots[axis]) - 1);
  }
  const std::vector<size_t> orders = blank.counts();
  definition.locals.reserve(Product(knots));
  ForEachIndex(knots, [&](const GridIndex& knot) {
    std::vector<double>& points = definition.locals.emplace_back(blank).control_points;
    points.reserve(Product(orders) * net.width);
    ForEachIndex(orders, [&](GridIndex index) {
      for (size_t axis = 0; axis < knots.size(); ++axis) index[axis] += knot[axis] * orders[axis];
      points.insert(points.end(), net.at(index), net.at(index) + net.width);
    });
  });
  return definition;
}

BlendingDefinition FromJets(std::vector<BlendingAxis> axes, TensorArray jets) {
  for (size_t axis = 0; axis < axes.size(); ++axis) {
    const auto order = static_cast<int>(jets.counts[axis] / axes[axis].knot_count());
    jets.Map(axis, [&](RowMatrix lines) {
      for (Eigen::Index knot = 0; knot * order < lines.rows(); ++knot) {
        Pace(2000);
        const Interval support = axes[axis].Support(knot);
        auto rows = lines.middleRows(knot * order, order);
        rows = TaylorToBezier(order - 1, -support.min, support.length()).lazyProduct(rows).eval();
      }
      return lines;
    });
  }
  return FromNet(std::move(axes), jets);
}

TensorArray JetsFromRows(std::span<const size_t> knot_counts, int dimension,
                         std::span<const double> rows, int order, int degree) {
  const size_t parameters = knot_counts.size();
  const size_t row_size = rows.size() / Product(knot_counts);
  TensorArray jets{.width = static_cast<size_t>(dimension)};
  for (const size_t count : knot_counts) jets.counts.push_back(count * (degree + 1));
  jets.values.resize(Product(jets.counts) * dimension);
  ForEachIndex(jets.counts, [&](const GridIndex& index) {
    GridIndex knot{};
    GridIndex orders{};
    for (size_t axis = 0; axis < parameters; ++axis) {
      knot[axis] = index[axis] / (degree + 1);
      orders[axis] = index[axis] % (degree + 1);
    }
    if (std::cmp_greater(orders[0] + orders[1] + orders[2], order)) return;
    std::copy_n(
        &rows[FlatIndex(knot_counts, knot) * row_size + PlaceInRow(parameters, orders) * dimension],
        dimension, jets.at(index));
  });
  return jets;
}

absl::StatusOr<BlendingDefinition> FromArcs(BlendingAxis axis, int dimension,
                                            std::span<const double> rows) {
  BlendingDefinition definition{{std::move(axis)}, dimension};
  const size_t count = definition.axes[0].knot_count();
  for (size_t knot = 0; knot < count; ++knot) {
    absl::StatusOr<Local> arc =
        OsculatingArc(rows.subspan(knot * (rows.size() / count), size_t{3} * dimension));
    if (!arc.ok())
      return Within(absl::StrFormat("at u = %g the ", definition.axes[0].knots[knot]),
                    arc.status());
    definition.locals.push_back(*std::move(arc));
  }
  return definition;
}

Local TaylorTriangle(int degree, std::span<const double> row) {
  const size_t dimension = row.size() / kernels::DerivativeCount(2, degree);
  Local local{.degrees = {degree}};
  for (const std::vector<int>& index : BernsteinFactors::Triangle().MultiIndices(degree)) {
    local.control_points.resize(local.control_points.size() + dimension);
    const auto point = std::span(local.control_points).last(dimension);
    // C(j, a) C(k, b) (degree - a - b)! / degree!, built up term by term.
    double along_first = 1;
    for (int a = 0; a <= index[1]; ++a) {
      double factor = along_first;
      for (int b = 0; b <= index[2]; ++b) {
        const size_t place = PlaceInRow(2, {static_cast<size_t>(a), static_cast<size_t>(b)});
        for (size_t c = 0; c < dimension; ++c) point[c] += factor * row[place * dimension + c];
        factor *= (index[2] - b) / (b + 1.0) / std::max(degree - a - b, 1);
      }
      along_first *= (index[1] - a) / (a + 1.0) / std::max(degree - a, 1);
    }
  }
  return local;
}

}  // namespace batten
