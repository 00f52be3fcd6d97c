#include "kernels/nurbs/nurbs_table.h"

#include <algorithm>
#include <utility>

#include "kernels/base/status.h"
#include "kernels/nurbs/nurbs.cl.h"

namespace batten::kernels {

NurbsTable::NurbsTable(std::vector<BasisTable> axes, int dimension, bool rational,
                       std::vector<double> control)
    : shape_{static_cast<int>(axes.size()), dimension, rational}, control_(std::move(control)) {
  std::ranges::move(axes, axes_.end() - shape_.parameters);
  std::vector<double> reals;
  std::vector<int32_t> cell_spans;
  for (int axis = 0; axis < 3; ++axis) {
    const BasisTable& basis = axes_[axis];
    shape_.widths[axis] = basis.order();
    shape_.counts[axis] = basis.function_count();
    reals.push_back(basis.cells_per_unit);
    offsets_[axis] = {
        static_cast<int32_t>(reals.size()), static_cast<int32_t>(reals.size() + basis.knots.size()),
        static_cast<int32_t>(cell_spans.size()), static_cast<int32_t>(basis.cell_spans.size() - 2)};
    reals.insert(reals.end(), basis.knots.begin(), basis.knots.end());
    for (int step = 0; step < basis.degree; ++step) {
      for (size_t i = 0; i < basis.knots.size(); ++i)
        reals.push_back(basis.inverse_gaps[i * basis.degree + step]);
    }
    cell_spans.insert(cell_spans.end(), basis.cell_spans.begin(), basis.cell_spans.end());
  }
  reals_ = ResidentArray(std::move(reals));
  cell_spans_ = ResidentArray(std::move(cell_spans));
}

absl::StatusOr<Buffer> NurbsTable::EvaluatePoints(Compute& compute, std::span<const double> points,
                                                  int order) const {
  const size_t count = points.size() / parameters();
  Buffer out = compute.Acquire<double>(count * RowSize(order));
  const auto reference = [&] { EvaluateNurbsReference(*this, points, order, out.as<double>()); };
  const auto launch = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto control, control_.On(compute));
    ASSIGN_OR_RETURN(const auto reals, reals_.On(compute));
    ASSIGN_OR_RETURN(const auto cell_spans, cell_spans_.On(compute));
    const Buffer input = compute.Copy(points);
    return compute.Run(
        kNurbsSource, shape_.Defines(compute, order),
        {{.kernel = "EvaluatePoints",
          .items = {shape_.Items(compute, order, count), 1},
          .arguments = {Argument::Resident(*control), Argument::Value(shape_.strides()),
                        Argument::Resident(*reals), Argument::Resident(*cell_spans),
                        Argument::Value(offsets_[0]), Argument::Value(offsets_[1]),
                        Argument::Value(offsets_[2]), Argument::In(input),
                        Argument::Value(static_cast<uint32_t>(count)), Argument::Out(out)}}});
  };
  RETURN_IF_ERROR(compute.Dispatch(static_cast<double>(count) * shape_.HostNanoseconds(order),
                                   reference, launch));
  return out;
}

absl::StatusOr<Buffer> NurbsTable::EvaluateGrid(Compute& compute, GridValues grid,
                                                int order) const {
  const auto basis_at = [&](int axis, double t, double* basis) {
    const int span = axes_[axis].FindSpan(t);
    axes_[axis].Evaluate(span, t, order, basis);
    return span - axes_[axis].degree;
  };
  ASSIGN_OR_RETURN(std::optional<Buffer> rows,
                   EvaluateTensorGrid(compute, shape_, control_, grid, order, basis_at));
  if (rows) return *std::move(rows);
  return EvaluatePoints(compute, GridPoints(grid), order);
}

absl::Status WarmUpNurbs(Compute& compute) {
  const BasisTable cubic(3, {0, 0, 0, 0, 1, 1, 1, 1});
  const std::vector<double> values(64, 0.5);
  const std::array<std::span<const double>, 2> grid = {values, values};
  for (const bool rational : {false, true}) {
    const NurbsTable table({cubic, cubic}, 3, rational, std::vector<double>(64, 1.0));
    RETURN_IF_ERROR(table.EvaluateGrid(compute, grid, 1).status());
    RETURN_IF_ERROR(table.EvaluatePoints(compute, GridPoints(grid), 1).status());
  }
  return absl::OkStatus();
}

}  // namespace batten::kernels
