#include "kernels/tensor/grid.h"

#include <algorithm>

#include "kernels/base/status.h"
#include "kernels/tensor/grid.cl.h"

namespace batten::kernels {
namespace {

constexpr size_t kLineGroup = 64;

// The bases at a grid's values, as ContractLines and EvaluateLines read them.
struct GridBases {
  std::array<int32_t, 4> counts = {1, 1, 1, 0};
  std::array<int32_t, 2> window{};
  Buffer first;
  Buffer basis;
};

GridBases TabulateGrid(Compute& compute, const TensorShape& shape, GridValues grid, int order,
                       const BasisAt& basis_at) {
  const int skipped = 3 - shape.parameters;
  const auto stride = [&](int axis) {
    return static_cast<size_t>(shape.widths[axis]) * (order + 1);
  };
  GridBases bases;
  size_t values = skipped;
  size_t basis_size = skipped;
  for (int axis = skipped; axis < 3; ++axis) {
    bases.counts[axis] = static_cast<int32_t>(grid[axis - skipped].size());
    values += bases.counts[axis];
    basis_size += bases.counts[axis] * stride(axis);
  }
  bases.first = compute.Acquire<int32_t>(values);
  bases.basis = compute.Acquire<double>(basis_size);
  int32_t* first = std::fill_n(bases.first.as<int32_t>().data(), skipped, 0);
  double* basis = std::fill_n(bases.basis.as<double>().data(), skipped, 1.0);
  for (int axis = skipped; axis < 3; ++axis) {
    for (const double t : grid[axis - skipped]) {
      *first++ = basis_at(axis, t, basis);
      basis += stride(axis);
    }
  }
  const auto [low, high] = std::ranges::minmax(bases.first.as<int32_t>().last(bases.counts[2]));
  bases.window = {low, high - low + shape.widths[2]};
  return bases;
}

}  // namespace

std::string TensorShape::Defines(int order) const {
  // Past these sizes unrolled code takes seconds to compile and no longer fits in registers.
  const bool unrolled =
      terms() <= 64 && std::ranges::max(widths) <= 8 && DerivativeCount(parameters, order) <= 6;
  return absl::StrFormat(
      "-DPARAMETERS=%d -DDIMENSION=%d -DRATIONAL=%d -DDEGREE_A=%d -DDEGREE_B=%d -DDEGREE_C=%d "
      "-DDERIVATIVES=%d -DROW_SIZE=%d -DUNROLLED=%d",
      parameters, dimension, rational, widths[0] - 1, widths[1] - 1, widths[2] - 1, order,
      RowSize(order), unrolled);
}

absl::StatusOr<std::optional<Buffer>> EvaluateTensorGrid(Compute& compute, const TensorShape& shape,
                                                         const ResidentArray<double>& control,
                                                         GridValues grid, int order,
                                                         const BasisAt& basis_at) {
  size_t lines = 1;
  for (const std::span<const double> values : grid.first(grid.size() - 1)) lines *= values.size();
  const size_t line_length = grid.back().size();
  const size_t count = lines * line_length;
  // Two passes pay when lines share the last axis's basis, and points share a line's curve.
  if (lines < 4 || line_length < 4 ||
      !compute.ShouldOffload(static_cast<double>(count) * shape.HostNanoseconds(order))) {
    return std::nullopt;
  }
  const GridBases bases = TabulateGrid(compute, shape, grid, order, basis_at);
  const auto window = static_cast<size_t>(bases.window[1]);
  if (window > line_length * shape.widths[2]) return std::nullopt;

  ASSIGN_OR_RETURN(const auto net, control.On(compute));
  const size_t leading = shape.parameters > 2 ? (order + 1) * (order + 1) : order + 1;
  const Buffer curves = compute.Acquire<double>(lines * window * leading * 4);
  Buffer out = compute.Acquire<double>(count * shape.RowSize(order));
  RETURN_IF_ERROR(
      compute.Run(kGridSource, shape.Defines(order),
                  {{.kernel = "ContractLines",
                    .items = {window, lines},
                    .group = kLineGroup,
                    .arguments = {Argument::Resident(*net), Argument::Value(shape.strides()),
                                  Argument::In(bases.first), Argument::In(bases.basis),
                                  Argument::Value(bases.counts), Argument::Value(bases.window),
                                  Argument::Resident(curves)}},
                   {.kernel = "EvaluateLines",
                    .items = {line_length, lines},
                    .group = kLineGroup,
                    .arguments = {Argument::Resident(curves), Argument::Resident(bases.first),
                                  Argument::Resident(bases.basis), Argument::Value(bases.counts),
                                  Argument::Value(bases.window), Argument::Out(out)}}}));
  return out;
}

std::vector<double> GridPoints(std::span<const std::span<const double>> grid) {
  size_t count = 1;
  for (const std::span<const double> values : grid) count *= values.size();
  std::vector<double> points(count * grid.size());
  size_t repeats = count;
  for (size_t axis = 0; axis < grid.size() && count > 0; ++axis) {
    repeats /= grid[axis].size();
    for (size_t i = 0; i < count;) {
      for (const double value : grid[axis]) {
        for (size_t r = 0; r < repeats; ++r) points[i++ * grid.size() + axis] = value;
      }
    }
  }
  return points;
}

}  // namespace batten::kernels
