#ifndef SERVER_GEOMETRY_CORE_TENSOR_ARRAY_H_
#define SERVER_GEOMETRY_CORE_TENSOR_ARRAY_H_

#include <Eigen/Core>
#include <array>
#include <functional>
#include <span>
#include <vector>

#include "kernels/base/job.h"

namespace batten {

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// A place in a grid of up to three axes.
using GridIndex = std::array<size_t, 3>;

// Calls visit(index) for each place in a grid, with the last axis varying fastest.
template <typename Visit>
void ForEachIndex(std::span<const size_t> counts, Visit visit) {
  const auto count = [&](size_t axis) { return axis < counts.size() ? counts[axis] : 1; };
  for (size_t i = 0; i < count(0); ++i) {
    for (size_t j = 0; j < count(1); ++j) {
      Pace(20 * static_cast<int64_t>(count(2)));
      for (size_t k = 0; k < count(2); ++k) visit(GridIndex{i, j, k});
    }
  }
}

inline size_t FlatIndex(std::span<const size_t> counts, const GridIndex& index) {
  size_t flat = 0;
  for (size_t axis = 0; axis < counts.size(); ++axis) flat = flat * counts[axis] + index[axis];
  return flat;
}

inline size_t Product(std::span<const size_t> counts) {
  size_t product = 1;
  for (const size_t count : counts) product *= count;
  return product;
}

// A grid of points, with the last axis varying fastest.
struct TensorArray {
  std::vector<size_t> counts;
  // Numbers in a point.
  size_t width = 0;
  std::vector<double> values;

  double* at(const GridIndex& index) { return &values[FlatIndex(counts, index) * width]; }
  const double* at(const GridIndex& index) const {
    return &values[FlatIndex(counts, index) * width];
  }

  // Transforms every line along an axis. `map` gets a column for each line and coordinate, and may
  // change the number of rows.
  void Map(size_t axis, const std::function<RowMatrix(const RowMatrix&)>& map);
  // The same for a product with `matrix` from the left.
  void Multiply(size_t axis, const Eigen::MatrixXd& matrix);
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_TENSOR_ARRAY_H_
