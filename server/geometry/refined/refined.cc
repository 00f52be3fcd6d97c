#include "server/geometry/refined/refined.h"

#include <utility>

#include "server/base/hash_tables.h"
#include "server/geometry/refined/cells.h"

namespace batten {
namespace {

constexpr size_t kMaxTableBytes = size_t{1} << 30;

// Returns the list's domain.
absl::StatusOr<Box> CheckList(const BSplineList& list, int dimension, size_t numbers) {
  RETURN_IF_ERROR(CheckShape(1, dimension));
  if (list.size() == 0 || numbers != list.size() * dimension)
    return InvalidArgument(
        "control_points has %d numbers, but the list has %d B-splines of dimension %d", numbers,
        list.size(), dimension);
  RETURN_IF_ERROR(CheckWeights("list.scales", list.scales, list.size()));
  Box domain;
  for (size_t i = 0; i < list.size(); ++i) {
    for (int axis = 0; axis < list.parameters(); ++axis) {
      const std::span<const double> knots = list.Knots(i, axis);
      if (!std::ranges::is_sorted(knots) || !(knots.back() > knots.front()))
        return InvalidArgument("list: the knots of B-spline %d along axis %d must rise", i, axis);
      domain[axis].Extend({knots.front(), knots.back()});
    }
  }
  return domain;
}

absl::StatusOr<ParameterAxis> DescribeAxis(const BSplineList& list, int axis,
                                           const Interval& domain) {
  ParameterAxis described{.breaks = {domain.min, domain.max}, .degree = list.degrees[axis]};
  HashMap<double, int> repeats;
  for (size_t i = 0; i < list.size(); ++i) {
    const std::span<const double> knots = list.Knots(i, axis);
    for (const double knot : knots) {
      if (knot <= domain.min || knot >= domain.max) continue;
      const auto count = static_cast<int>(std::ranges::count(knots, knot));
      if (count > described.degree)
        return InvalidArgument(
            "list: B-spline %d has the inner knot %g %d times, which would tear it", i, knot,
            count);
      int& most = repeats[knot];
      most = std::max(most, count);
    }
  }
  for (const auto& [knot, count] : repeats) {
    described.breaks.push_back(knot);
    if (count == described.degree) described.creases.push_back(knot);
  }
  std::ranges::sort(described.breaks);
  std::ranges::sort(described.creases);
  return described;
}

absl::StatusOr<kernels::CellTable> Extract(const BSplineList& list, const Box& domain,
                                           int dimension, std::span<const double> control_points) {
  std::vector<double> records;
  const size_t net_size = list.terms() * dimension;
  std::array<int, 3> degrees{};
  std::ranges::copy(list.degrees, degrees.begin());
  const auto add_cell = [&](const Box& cell, std::span<const uint32_t> functions) {
    if (8 * records.size() > kMaxTableBytes)
      return TooLarge("its cells take more than the limit of %d bytes", kMaxTableBytes);
    for (int axis = 0; axis < list.parameters(); ++axis)
      records.insert(records.end(), {cell[axis].min, cell[axis].max});
    records.resize(records.size() + net_size);
    std::array<std::array<double, kernels::kMaxCellDegree + 1>, 3> factors = {{{1}, {1}, {1}}};
    for (const size_t function : functions) {
      for (int axis = 0; axis < list.parameters(); ++axis)
        ExtractBezier(list.Knots(function, axis), cell[axis], factors[axis].data());
      double* net = &records[records.size() - net_size];
      for (int i = 0; i <= degrees[0]; ++i) {
        for (int j = 0; j <= degrees[1]; ++j) {
          for (int k = 0; k <= degrees[2]; ++k) {
            const double share =
                list.scales[function] * factors[0][i] * factors[1][j] * factors[2][k];
            for (int c = 0; c < dimension; ++c)
              *net++ += share * control_points[function * dimension + c];
          }
        }
      }
    }
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(std::vector<CutNode> nodes,
                   Within("basis: ", CutIntoCells(list, domain, add_cell)));
  records.shrink_to_fit();
  return kernels::CellTable(list.degrees, dimension, std::move(nodes), std::move(records));
}

}  // namespace

Refined::Refined(RefinedDefinition definition, kernels::CellTable table,
                 std::vector<ParameterAxis> axes)
    : definition_(std::move(definition)), table_(std::move(table)), axes_(std::move(axes)) {}

absl::StatusOr<std::shared_ptr<const Refined>> Refined::Create(RefinedDefinition definition) {
  const int dimension = definition.dimension;
  std::span<const double> points = definition.control_points;
  RETURN_IF_ERROR(CheckFinite("control_points", points));
  Expansion expansion;
  const BSplineList* list = std::get_if<BSplineList>(&definition.basis);
  if (list != nullptr) {
    ASSIGN_OR_RETURN(expansion.domain, CheckList(*list, dimension, points.size()));
  } else {
    ASSIGN_OR_RETURN(expansion, Expand(std::get<Hierarchy>(definition.basis), dimension,
                                       definition.control_points));
    list = &expansion.list;
    points = expansion.control_points;
  }
  std::vector<ParameterAxis> axes(list->parameters());
  for (int axis = 0; axis < list->parameters(); ++axis) {
    ASSIGN_OR_RETURN(axes[axis], DescribeAxis(*list, axis, expansion.domain[axis]));
  }
  ASSIGN_OR_RETURN(kernels::CellTable table, Extract(*list, expansion.domain, dimension, points));
  return std::shared_ptr<const Refined>(
      new Refined(std::move(definition), std::move(table), std::move(axes)));
}

Box Refined::Bound(const Box& region) const {
  Box bound;
  ForEachCellIn(table_.nodes(), region, [&](int32_t cell) {
    const std::span<const double> net = table_.Net(cell);
    for (size_t i = 0; i < net.size(); i += dimension()) {
      for (int k = 0; k < dimension(); ++k) bound[k].Extend(net[i + k]);
    }
  });
  return bound;
}

}  // namespace batten
