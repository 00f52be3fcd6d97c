// What tensor-product splines share, whatever their bases.
//
// Every evaluator writes a row for each point. A row holds one group of `dimension` numbers for
// each derivative up to the order asked for, by rising order and then u before v before w: for a
// surface S, Su, Sv, Suu, Suv, Svv and so on.

#ifndef KERNELS_TENSOR_GRID_H_
#define KERNELS_TENSOR_GRID_H_

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernels/runtime/resident_array.h"

namespace batten::kernels {

inline constexpr int kMaxDerivative = 8;
// A grid's lines along its last axis are evaluated this many at a time.
inline constexpr size_t kBundledLines = 4;

// The number of derivatives of orders 0 to `order` in `parameters` variables.
constexpr int DerivativeCount(int parameters, int order) {
  int count = 1;
  for (int i = 1; i <= parameters; ++i) count = count * (order + i) / i;
  return count;
}

// The values along each parameter of a tensor grid.
using GridValues = std::span<const std::span<const double>>;

// Lists a grid's points, with the last parameter varying fastest.
std::vector<double> GridPoints(GridValues grid);

// There are always three axes: a surface's own are the last two, and a curve's is the last.
struct TensorShape {
  int parameters = 0;
  int dimension = 0;
  bool rational = false;
  // Along each axis: the functions that may be non-zero at one parameter, and all of them.
  std::array<int, 3> widths = {1, 1, 1};
  std::array<int, 3> counts = {1, 1, 1};
  // Stands for the bases, in the cache of their values.
  uint64_t id = NewId();

  static uint64_t NewId();

  int terms() const { return widths[0] * widths[1] * widths[2]; }
  std::array<int32_t, 2> strides() const { return {counts[1], counts[2]}; }
  size_t RowSize(int order) const {
    return static_cast<size_t>(DerivativeCount(parameters, order)) * dimension;
  }
  // For one point.
  double HostNanoseconds(int order) const { return 30 + 2.0 * terms() * (order + 1); }
  // What rows.cl is compiled with.
  std::string Defines(const Compute& compute, int order) const;
  // The work-items for so many points.
  size_t Items(const Compute& compute, int order, size_t points) const;
};

// Writes derivative d of the r-th function that may be non-zero at t to basis[d * width + r], and
// returns the first such function.
using BasisAt = std::function<int(int axis, double t, double* basis)>;

// Evaluates a grid one axis after another. `control` holds (wx, wy, wz, w) for each
// point, with the last axis varying fastest. Returns nothing if the grid is too small for that
// to pay, or has too many derivatives.
absl::StatusOr<std::optional<Buffer>> EvaluateTensorGrid(Compute& compute, const TensorShape& shape,
                                                         const ResidentArray<double>& control,
                                                         GridValues grid, int order,
                                                         const BasisAt& basis_at);

}  // namespace batten::kernels

#endif  // KERNELS_TENSOR_GRID_H_
