#include "kernels/tensor/grid.h"

#include <algorithm>
#include <atomic>
#include <cstring>
#include <tuple>

#include "kernels/base/bytes.h"
#include "kernels/base/ledger.h"
#include "kernels/base/lru_cache.h"
#include "kernels/base/shortage.h"
#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"
#include "kernels/tensor/grid.cl.h"

namespace batten::kernels {
namespace {

// What a work-item may keep of its curves.
constexpr size_t kMostCurveBytes = 64 << 10;
constexpr size_t kLineCacheBytes = 8 << 20;
constexpr size_t kLeastSharedValues = 128;

// The bases at a grid's values along some axes, one axis after another.
struct Bases {
  Buffer first;
  Buffer basis;
};

// An axis that the shape lacks has one value, where its one function is 1.
Bases Tabulate(Compute& compute, const TensorShape& shape, GridValues grid, int order,
               std::initializer_list<int> axes, const BasisAt& basis_at) {
  const int skipped = 3 - shape.parameters;
  const auto count = [&](int axis) { return axis < skipped ? 1 : grid[axis - skipped].size(); };
  const auto stride = [&](int axis) -> size_t {
    return axis < skipped ? 1 : shape.widths[axis] * (order + 1);
  };
  size_t values = 0;
  size_t numbers = 0;
  for (const int axis : axes) {
    values += count(axis);
    numbers += count(axis) * stride(axis);
  }
  Bases bases{compute.Acquire<int32_t>(values), compute.Acquire<double>(numbers)};
  int32_t* first = bases.first.as<int32_t>().data();
  double* basis = bases.basis.as<double>().data();
  for (const int axis : axes) {
    for (size_t i = 0; i < count(axis); ++i, basis += stride(axis)) {
      *basis = 1;
      *first++ = axis < skipped ? 0 : basis_at(axis, grid[axis - skipped][i], basis);
    }
  }
  return bases;
}

// The last axis of a grid, on the device.
struct LineTable {
  std::vector<double> values;
  Bases bases;
};

// A large grid comes in batches that share their last axis, whose table would otherwise take as
// long to make as a batch does to evaluate.
absl::StatusOr<std::shared_ptr<const LineTable>> TabulateLine(Compute& compute,
                                                              const TensorShape& shape,
                                                              GridValues grid, int order,
                                                              const BasisAt& basis_at) {
  using Key = std::tuple<uint64_t, uint64_t, int, size_t, double, double>;
  // Never destroyed, since the driver may be gone by then.
  static auto& cache = EmptiedOnShortage<LruCache<Key, LineTable>>(kLineCacheBytes);
  const std::span<const double> values = grid.back();
  const Key key = {compute.id(), shape.id, order, values.size(), values.front(), values.back()};
  if (auto cached = cache.Find(key); cached && AsBytes(cached->values) == AsBytes(values))
    return cached;
  Bases bases = Tabulate(compute, shape, grid, order, {2}, basis_at);
  RETURN_IF_ERROR(compute.Upload(bases.first));
  RETURN_IF_ERROR(compute.Upload(bases.basis));
  auto table = std::make_shared<const LineTable>(
      LineTable{{values.begin(), values.end()}, std::move(bases)});
  if (values.size() >= kLeastSharedValues) cache.Insert(key, table, table->bases.basis.bytes());
  return table;
}

// The control points along the last axis that act on a grid, rising. Changes `first` to places
// among them.
std::vector<int32_t> ActingColumns(std::span<int32_t> first, int width) {
  std::vector<int32_t> starts(first.begin(), first.end());
  std::ranges::sort(starts);
  std::vector<int32_t> columns;
  for (const int32_t start : starts) {
    for (int32_t k = columns.empty() ? start : std::max(start, columns.back() + 1);
         k < start + width; ++k) {
      columns.push_back(k);
    }
  }
  for (int32_t& start : first)
    start = static_cast<int32_t>(std::ranges::lower_bound(columns, start) - columns.begin());
  return columns;
}

// Adds the columns of one row of the net, times a weight, to a curve's homogeneous points.
[[gnu::always_inline]] inline void AddRow(const double* row, std::span<const int32_t> columns,
                                          double weight, double* curve) {
  for (const size_t column : columns) {
    const Doubles sum = LoadDoubles(curve) + weight * LoadDoubles(row + 4 * column);
    std::memcpy(curve, &sum, sizeof(sum));
    curve += 4;
  }
}

// Writes whole vectors, and so up to three numbers past the last point.
[[gnu::always_inline]] inline void SumLine(const TensorShape& shape, int width, const double* curve,
                                           std::span<const int32_t> places, const double* basis,
                                           double* out) {
  const bool rational = shape.rational;
  const int dimension = shape.dimension;
  for (const size_t place : places) {
    Doubles sum{};
#pragma GCC unroll 4
    for (int k = 0; k < width; ++k) sum += *basis++ * LoadDoubles(curve + 4 * (place + k));
    if (rational) sum *= 1 / sum[3];
    std::memcpy(out, &sum, sizeof(sum));
    out += dimension;
  }
}

// As grid.cl, without derivatives. Fitting asks for many grids too small to repay a launch.
BATTEN_VECTORISED void PositionsOnHost(const TensorShape& shape, const double* control,
                                       const std::array<int32_t, 4>& counts, const Bases& across,
                                       const Bases& along, double* out) {
  const MustAllocate without_exceptions;
  const auto [width_a, width_b, width_c] = shape.widths;
  std::vector<int32_t> places(along.first.as<int32_t>().begin(), along.first.as<int32_t>().end());
  const std::vector<int32_t> columns = ActingColumns(places, width_c);
  const int32_t* first = across.first.as<int32_t>().data();
  std::vector<double> curve(4 * columns.size());
  std::vector<double> points(places.size() * shape.dimension + 3);
  for (size_t line = 0; line < static_cast<size_t>(counts[0]) * counts[1]; ++line) {
    const size_t a = line / counts[1];
    const size_t b = line % counts[1];
    const double* basis_a = &across.basis.as<double>()[a * width_a];
    const double* basis_b = &across.basis.as<double>()[counts[0] * width_a + b * width_b];
    std::ranges::fill(curve, 0);
    for (int term = 0; term < width_a * width_b; ++term) {
      const size_t i = term / width_b;
      const size_t j = term % width_b;
      const size_t row = (first[a] + i) * shape.counts[1] + first[counts[0] + b] + j;
      AddRow(control + 4 * row * shape.counts[2], columns, basis_a[i] * basis_b[j], curve.data());
    }
    const double* basis = along.basis.as<double>().data();
    // With a constant the compiler unrolls the commonest case.
    if (width_c == 4) {
      SumLine(shape, 4, curve.data(), places, basis, points.data());
    } else {
      SumLine(shape, width_c, curve.data(), places, basis, points.data());
    }
    out = std::copy_n(points.data(), places.size() * shape.dimension, out);
  }
}

// Past these sizes unrolled code takes seconds to compile and no longer fits in registers.
bool IsUnrolled(const TensorShape& shape, int order) {
  return shape.terms() <= 64 && std::ranges::max(shape.widths) <= 8 &&
         DerivativeCount(shape.parameters, order) <= 6;
}

// Of scattered points. A GPU hides latency with more work-items instead.
int RunLength(const Compute& compute, const TensorShape& shape, int order) {
  return compute.shares_memory() && IsUnrolled(shape, order) ? 16 : 4;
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
  const size_t leading = shape.parameters > 2 ? (order + 1) * (order + 1) : order + 1;
  const size_t planes = shape.dimension + (shape.rational ? 1 : 0);
  if (lines < kBundledLines || line_length < 4) return std::nullopt;
  // A CPU goes far along a line with what it has contracted. A GPU wants more work-items instead.
  const int32_t piece = compute.shares_memory() ? 512 : 16;
  std::array<int32_t, 4> counts = {1, 1, 1, piece};
  std::ranges::transform(grid, &counts[3 - grid.size()], std::ranges::size);
  const bool fits =
      shape.widths[2] * leading * planes * kBundledLines * sizeof(double) <= kMostCurveBytes;
  std::optional<Buffer> out;
  // Derivatives are left to the caller, point by point.
  const auto reference = [&] {
    out.reset();
    if (order > 0) return;
    out = compute.Acquire<double>(count * shape.dimension);
    PositionsOnHost(shape, control.data(), counts,
                    Tabulate(compute, shape, grid, 0, {0, 1}, basis_at),
                    Tabulate(compute, shape, grid, 0, {2}, basis_at), out->as<double>().data());
  };
  const auto launch = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto line, TabulateLine(compute, shape, grid, order, basis_at));
    const Bases across = Tabulate(compute, shape, grid, order, {0, 1}, basis_at);
    const size_t bundles = (lines + kBundledLines - 1) / kBundledLines;
    ASSIGN_OR_RETURN(const auto net, control.On(compute));
    out = compute.Acquire<double>(count * shape.RowSize(order));
    return compute.Run(
        kGridSource, shape.Defines(compute, order),
        {{.kernel = "EvaluateLines",
          .items = {bundles * ((line_length + piece - 1) / piece), 1},
          .group = compute.shares_memory() ? 1U : 64U,
          .arguments = {Argument::Resident(*net), Argument::Value(shape.strides()),
                        Argument::Value(counts), Argument::In(across.first),
                        Argument::In(across.basis), Argument::Resident(line->bases.first),
                        Argument::Resident(line->bases.basis), Argument::Out(*out)}}});
  };
  const double each = order == 0 ? 2 + shape.widths[2] : shape.HostNanoseconds(order);
  RETURN_IF_ERROR(
      compute.Dispatch(fits ? each * static_cast<double>(count) : 0, reference, launch));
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
