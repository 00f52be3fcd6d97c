#include "server/geometry/fit/smoothing/band_matrix.h"

#include <algorithm>
#include <cmath>

#include "kernels/base/status.h"

namespace batten::fit {

double BandMatrix::TraceOfProduct(const BandMatrix& other) const {
  return 2 * rows_.cwiseProduct(other.rows_).sum() -
         rows_.col(reach()).dot(other.rows_.col(reach()));
}

RowMatrix BandMatrix::Times(const RowMatrix& columns) const {
  const Eigen::MatrixXd in = columns;
  Eigen::MatrixXd out = Eigen::MatrixXd::Zero(in.rows(), in.cols());
  for (Eigen::Index c = 0; c < in.cols(); ++c) {
    for (Eigen::Index i = 0; i < size(); ++i) {
      const Eigen::Index first = First(i);
      out(i, c) += Part(i, first, i + 1).dot(in.col(c).segment(first, i + 1 - first));
      out.col(c).segment(first, i - first) += in(i, c) * Part(i, first, i).transpose();
    }
  }
  return out;
}

absl::StatusOr<bool> BandMatrix::Factor(Job& job) {
  for (Eigen::Index i = 0; i < size(); ++i) {
    if (i % 64 == 0) RETURN_IF_ERROR(job.Check());
    const Eigen::Index first = First(i);
    for (Eigen::Index j = first; j < i; ++j)
      at(i, j) = (at(i, j) - Part(i, first, j).dot(Part(j, first, j))) / at(j, j);
    const double pivot = at(i, i) - Part(i, first, i).squaredNorm();
    if (!(pivot > 1e-15 * at(i, i))) return false;
    at(i, i) = std::sqrt(pivot);
  }
  return true;
}

RowMatrix BandMatrix::Solve(const RowMatrix& columns) const {
  Eigen::MatrixXd solution = columns;
  for (auto x : solution.colwise()) {
    for (Eigen::Index i = 0; i < size(); ++i)
      x[i] = (x[i] - Part(i, First(i), i).dot(x.segment(First(i), i - First(i)))) / at(i, i);
    for (Eigen::Index i = size() - 1; i >= 0; --i) {
      x[i] /= at(i, i);
      x.segment(First(i), i - First(i)) -= x[i] * Part(i, First(i), i).transpose();
    }
  }
  return solution;
}

// With Z the inverse of L L', the product L' Z is the inverse of L, which is lower triangular. Row
// i of that equation gives row i of Z from the rows below it, and needs none of their entries
// outside the band (Takahashi's recurrence).
absl::StatusOr<BandMatrix> BandMatrix::Inverse(Job& job) const {
  BandMatrix inverse(size(), reach());
  Eigen::RowVectorXd below(reach());
  Eigen::RowVectorXd sums(reach());
  for (Eigen::Index i = size() - 1; i >= 0; --i) {
    if (i % 64 == 0) RETURN_IF_ERROR(job.Check());
    const Eigen::Index count = std::min(reach(), size() - 1 - i);
    for (Eigen::Index k = 0; k < count; ++k) below[k] = at(i + 1 + k, i) / at(i, i);
    for (Eigen::Index k = 0; k < count; ++k) {
      const auto row = inverse.Part(i + 1 + k, i + 1, i + 2 + k);
      sums[k] = row.dot(below.head(k + 1));
      sums.head(k) += below[k] * row.head(k);
    }
    for (Eigen::Index k = 0; k < count; ++k) inverse.at(i + 1 + k, i) = -sums[k];
    inverse.at(i, i) = 1 / (at(i, i) * at(i, i)) + sums.head(count).dot(below.head(count));
  }
  return inverse;
}

}  // namespace batten::fit
