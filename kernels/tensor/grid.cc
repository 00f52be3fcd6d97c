#include "kernels/tensor/grid.h"

#include <algorithm>
#include <atomic>
#include <tuple>

#include "kernels/base/digest.h"
#include "kernels/base/lru_cache.h"
#include "kernels/base/status.h"
#include "kernels/tensor/grid.cl.h"

namespace batten::kernels {
namespace {

constexpr size_t kLineGroup = 64;
constexpr size_t kAxisCacheBytes = 8 << 20;
constexpr size_t kLeastSharedValues = 128;

// The bases at a grid's values, as ContractLines and EvaluateLines read them.
struct GridBases {
  std::array<int32_t, 4> counts = {1, 1, 1, 0};
  std::array<int32_t, 2> window{};
  Buffer first;
  Buffer basis;
};

struct AxisTable {
  std::vector<int32_t> first;
  std::vector<double> basis;
};

// A large grid comes in batches that share their last axis, whose table would otherwise take as
// long to make as a batch does to evaluate.
std::shared_ptr<const AxisTable> TabulateAxis(const TensorShape& shape, int axis,
                                              std::span<const double> values, int order,
                                              const BasisAt& basis_at) {
  static LruCache<std::tuple<uint64_t, int, uint64_t>, AxisTable> cache(kAxisCacheBytes);
  const bool shared = axis == 2 && values.size() >= kLeastSharedValues;
  const std::tuple key = {shape.id, order, shared ? Digest().Add(values).value() : 0};
  if (auto cached = shared ? cache.Find(key) : nullptr) return cached;
  const size_t stride = static_cast<size_t>(shape.widths[axis]) * (order + 1);
  auto table = std::make_shared<AxisTable>();
  table->first.resize(values.size());
  table->basis.resize(values.size() * stride);
  for (size_t i = 0; i < values.size(); ++i)
    table->first[i] = basis_at(axis, values[i], &table->basis[i * stride]);
  if (shared) cache.Insert(key, table, table->basis.size() * sizeof(double));
  return table;
}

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
    const auto table = TabulateAxis(shape, axis, grid[axis - skipped], order, basis_at);
    first = std::ranges::copy(table->first, first).out;
    basis = std::ranges::copy(table->basis, basis).out;
  }
  const auto [low, high] = std::ranges::minmax(bases.first.as<int32_t>().last(bases.counts[2]));
  bases.window = {low, high - low + shape.widths[2]};
  return bases;
}

// Past these sizes unrolled code takes seconds to compile and no longer fits in registers.
bool IsUnrolled(const TensorShape& shape, int order) {
  return shape.terms() <= 64 && std::ranges::max(shape.widths) <= 8 &&
         DerivativeCount(shape.parameters, order) <= 6;
}

// A GPU hides latency with more work-items instead.
int RunLength(const Compute& compute, const TensorShape& shape, int order) {
  return compute.shares_memory() && IsUnrolled(shape, order) ? 8 : 1;
}

}  // namespace

uint64_t TensorShape::NewId() {
  static std::atomic<uint64_t> last = 0;
  return ++last;
}

std::string TensorShape::Defines(const Compute& compute, int order) const {
  return absl::StrFormat(
      "-DPARAMETERS=%d -DDIMENSION=%d -DRATIONAL=%d -DDEGREE_A=%d -DDEGREE_B=%d -DDEGREE_C=%d "
      "-DDERIVATIVES=%d -DROW_SIZE=%d -DUNROLLED=%d -DRUN=%d",
      parameters, dimension, rational, widths[0] - 1, widths[1] - 1, widths[2] - 1, order,
      RowSize(order), IsUnrolled(*this, order), RunLength(compute, *this, order));
}

size_t TensorShape::Items(const Compute& compute, int order, size_t points) const {
  const size_t run = RunLength(compute, *this, order);
  return (points + run - 1) / run;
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
      compute.Run(kGridSource, shape.Defines(compute, order),
                  {{.kernel = "ContractLines",
                    .items = {window, lines},
                    .group = kLineGroup,
                    .arguments = {Argument::Resident(*net), Argument::Value(shape.strides()),
                                  Argument::In(bases.first), Argument::In(bases.basis),
                                  Argument::Value(bases.counts), Argument::Value(bases.window),
                                  Argument::Resident(curves)}},
                   {.kernel = "EvaluateLines",
                    .items = {shape.Items(compute, order, line_length), lines},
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
