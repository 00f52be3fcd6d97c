#include "kernels/nurbs/nurbs_table.h"

#include <algorithm>
#include <utility>

#include "kernels/base/status.h"
#include "kernels/nurbs/nurbs.cl.h"

namespace batten::kernels {
namespace {

using Int2 = std::array<int32_t, 2>;
using Int4 = std::array<int32_t, 4>;

constexpr size_t kPointGroup = 64;

// The bases at a grid's values, as ContractLines and EvaluateLines read them.
struct GridBases {
  Int4 counts = {1, 1, 1, 0};
  Int2 window{};
  Buffer first;
  Buffer basis;
};

GridBases TabulateGrid(Compute& compute, const NurbsTable& table,
                       std::span<const std::span<const double>> grid, int order) {
  static constexpr std::array<double, 1> kTrivial = {0};
  const int skipped = 3 - table.parameters();
  const auto values = [&](int axis) {
    return axis < skipped ? std::span<const double>(kTrivial) : grid[axis - skipped];
  };
  const auto derivatives = [&](int axis) { return axis < skipped ? 0 : order; };
  const auto stride = [&](int axis) {
    return static_cast<size_t>(table.axes()[axis].order()) * (derivatives(axis) + 1);
  };

  GridBases bases;
  size_t basis_size = 0;
  for (int axis = 0; axis < 3; ++axis) {
    bases.counts[axis] = static_cast<int32_t>(values(axis).size());
    basis_size += values(axis).size() * stride(axis);
  }
  bases.first = compute.Acquire<int32_t>(values(0).size() + values(1).size() + values(2).size());
  bases.basis = compute.Acquire<double>(basis_size);
  int32_t* first = bases.first.as<int32_t>().data();
  double* basis = bases.basis.as<double>().data();
  for (int axis = 0; axis < 3; ++axis) {
    const BasisTable& functions = table.axes()[axis];
    for (const double t : values(axis)) {
      const int span = functions.FindSpan(t);
      functions.Evaluate(span, t, derivatives(axis), basis);
      basis += stride(axis);
      *first++ = span - functions.degree;
    }
  }
  const auto [low, high] = std::ranges::minmax(bases.first.as<int32_t>().last(bases.counts[2]));
  bases.window = {low, high - low + table.axes()[2].order()};
  return bases;
}

}  // namespace

struct NurbsTable::OnDevice {
  uint64_t compute_id = 0;
  Buffer control;
  Buffer reals;
  Buffer cell_spans;
  Int2 net{};
  std::array<Int4, 3> axes{};
};

NurbsTable::NurbsTable(std::vector<BasisTable> axes, int dimension, bool rational,
                       std::vector<double> control)
    : parameters_(static_cast<int>(axes.size())),
      dimension_(dimension),
      rational_(rational),
      control_(std::move(control)) {
  std::ranges::move(axes, axes_.end() - parameters_);
}

absl::StatusOr<std::shared_ptr<const NurbsTable::OnDevice>> NurbsTable::Upload(
    Compute& compute) const {
  const std::scoped_lock lock(mutex_);
  if (on_device_ && on_device_->compute_id == compute.id()) return on_device_;
  auto tables = std::make_shared<OnDevice>();
  std::vector<double> reals;
  std::vector<int32_t> cell_spans;
  for (int axis = 0; axis < 3; ++axis) {
    const BasisTable& basis = axes_[axis];
    reals.push_back(basis.cells_per_unit);
    tables->axes[axis] = {
        static_cast<int32_t>(reals.size()), static_cast<int32_t>(reals.size() + basis.knots.size()),
        static_cast<int32_t>(cell_spans.size()), static_cast<int32_t>(basis.cell_spans.size() - 2)};
    reals.insert(reals.end(), basis.knots.begin(), basis.knots.end());
    reals.insert(reals.end(), basis.inverse_gaps.begin(), basis.inverse_gaps.end());
    cell_spans.insert(cell_spans.end(), basis.cell_spans.begin(), basis.cell_spans.end());
  }
  tables->compute_id = compute.id();
  tables->net = {axes_[1].function_count(), axes_[2].function_count()};
  tables->control = compute.Copy<double>(control_);
  tables->reals = compute.Copy<double>(reals);
  tables->cell_spans = compute.Copy<int32_t>(cell_spans);
  for (const Buffer* buffer : {&tables->control, &tables->reals, &tables->cell_spans}) {
    RETURN_IF_ERROR(compute.Upload(*buffer));
  }
  on_device_ = std::move(tables);
  return on_device_;
}

double NurbsTable::HostNanosecondsPerPoint(int order) const {
  return 30 + 2.0 * axes_[0].order() * axes_[1].order() * axes_[2].order() * (order + 1);
}

std::string NurbsTable::Defines(int order) const {
  // Past these sizes unrolled code takes seconds to compile and no longer fits in registers.
  const int terms = axes_[0].order() * axes_[1].order() * axes_[2].order();
  const int degree = std::max({axes_[0].degree, axes_[1].degree, axes_[2].degree});
  const bool unrolled = terms <= 64 && degree <= 7 && DerivativeCount(parameters_, order) <= 6;
  return absl::StrFormat(
      "-DPARAMETERS=%d -DDIMENSION=%d -DRATIONAL=%d -DDEGREE_A=%d -DDEGREE_B=%d -DDEGREE_C=%d "
      "-DDERIVATIVES=%d -DROW_SIZE=%d -DUNROLLED=%d",
      parameters_, dimension_, rational_, axes_[0].degree, axes_[1].degree, axes_[2].degree, order,
      RowSize(order), unrolled);
}

absl::StatusOr<Buffer> NurbsTable::EvaluatePoints(Compute& compute, std::span<const double> points,
                                                  int order) const {
  const size_t count = points.size() / parameters_;
  Buffer out = compute.Acquire<double>(count * RowSize(order));
  if (!compute.ShouldOffload(static_cast<double>(count) * HostNanosecondsPerPoint(order))) {
    EvaluateNurbsReference(*this, points, order, out.as<double>());
    return out;
  }
  ASSIGN_OR_RETURN(const std::shared_ptr<const OnDevice> tables, Upload(compute));
  const Buffer input = compute.Copy(points);
  RETURN_IF_ERROR(compute.Run(
      kNurbsSource, Defines(order),
      {{.kernel = "EvaluatePoints",
        .items = {count, 1},
        .group = kPointGroup,
        .arguments = {Argument::Resident(tables->control), Argument::Value(tables->net),
                      Argument::Resident(tables->reals), Argument::Resident(tables->cell_spans),
                      Argument::Value(tables->axes[0]), Argument::Value(tables->axes[1]),
                      Argument::Value(tables->axes[2]), Argument::In(input),
                      Argument::Value(static_cast<uint32_t>(count)), Argument::Out(out)}}}));
  return out;
}

absl::StatusOr<Buffer> NurbsTable::EvaluateGrid(Compute& compute,
                                                std::span<const std::span<const double>> grid,
                                                int order) const {
  size_t lines = 1;
  for (const std::span<const double> values : grid.first(grid.size() - 1)) lines *= values.size();
  const size_t line_length = grid.back().size();
  const size_t count = lines * line_length;
  // Two passes pay when lines share the last axis's basis, and points share a line's curve.
  if (lines < 4 || line_length < 4 ||
      !compute.ShouldOffload(static_cast<double>(count) * HostNanosecondsPerPoint(order))) {
    return EvaluatePoints(compute, GridPoints(grid), order);
  }
  const GridBases bases = TabulateGrid(compute, *this, grid, order);
  const auto window = static_cast<size_t>(bases.window[1]);
  if (window > line_length * axes_[2].order()) {
    return EvaluatePoints(compute, GridPoints(grid), order);
  }

  ASSIGN_OR_RETURN(const std::shared_ptr<const OnDevice> tables, Upload(compute));
  const size_t leading = parameters_ > 2 ? (order + 1) * (order + 1) : order + 1;
  const Buffer curves = compute.Acquire<double>(lines * window * leading * 4);
  Buffer out = compute.Acquire<double>(count * RowSize(order));
  RETURN_IF_ERROR(
      compute.Run(kNurbsSource, Defines(order),
                  {{.kernel = "ContractLines",
                    .items = {window, lines},
                    .group = kPointGroup,
                    .arguments = {Argument::Resident(tables->control), Argument::Value(tables->net),
                                  Argument::In(bases.first), Argument::In(bases.basis),
                                  Argument::Value(bases.counts), Argument::Value(bases.window),
                                  Argument::Resident(curves)}},
                   {.kernel = "EvaluateLines",
                    .items = {line_length, lines},
                    .group = kPointGroup,
                    .arguments = {Argument::Resident(curves), Argument::Resident(bases.first),
                                  Argument::Resident(bases.basis), Argument::Value(bases.counts),
                                  Argument::Value(bases.window), Argument::Out(out)}}}));
  return out;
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
