#ifndef SERVER_GEOMETRY_FIT_SMOOTHING_BAND_MATRIX_H_
#define SERVER_GEOMETRY_FIT_SMOOTHING_BAND_MATRIX_H_

#include <algorithm>

#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/geometry/core/tensor_array.h"

namespace batten::fit {

// A symmetric matrix whose entries lie within `reach` of its diagonal. Factoring or inverting it
// takes size * reach^2 steps.
class BandMatrix {
 public:
  BandMatrix() = default;
  BandMatrix(Eigen::Index size, Eigen::Index reach) : rows_(RowMatrix::Zero(size, reach + 1)) {}

  Eigen::Index size() const { return rows_.rows(); }
  Eigen::Index reach() const { return rows_.cols() - 1; }
  // Requires row - reach <= column <= row.
  double& at(Eigen::Index row, Eigen::Index column) { return rows_(row, column - row + reach()); }
  double at(Eigen::Index row, Eigen::Index column) const {
    return rows_(row, column - row + reach());
  }

  double Trace() const { return rows_.col(reach()).sum(); }
  // These require a matrix of the same shape.
  void Add(double factor, const BandMatrix& other) { rows_ += factor * other.rows_; }
  double TraceOfProduct(const BandMatrix& other) const;
  RowMatrix Times(const RowMatrix& columns) const;

  // Replaces the lower half by its Cholesky factor. Returns false, and leaves it spoilt, if the
  // matrix is not positive definite.
  absl::StatusOr<bool> Factor(Job& job);
  // These require a factor. The inverse is given within the band alone.
  RowMatrix Solve(const RowMatrix& columns) const;
  absl::StatusOr<BandMatrix> Inverse(Job& job) const;

 private:
  // The entries of a row from column `first` up to, but without, `end`.
  auto Part(Eigen::Index row, Eigen::Index first, Eigen::Index end) const {
    return rows_.row(row).segment(first - row + reach(), end - first);
  }
  Eigen::Index First(Eigen::Index row) const { return std::max<Eigen::Index>(row - reach(), 0); }

  // Each row ends on the diagonal.
  RowMatrix rows_;
};

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SMOOTHING_BAND_MATRIX_H_
