#ifndef SERVER_GEOMETRY_FIT_BAND_LU_H_
#define SERVER_GEOMETRY_FIT_BAND_LU_H_

#include <Eigen/SparseCore>
#include <vector>

#include "server/geometry/core/tensor_array.h"

namespace batten::fit {

// Gaussian elimination with partial pivoting, for a square matrix whose rows are short runs in any
// order, as those of B-splines at points are. A few rows may wrap around. It takes time in
// proportion to the size, and stops with the current job.
class BandLu {
 public:
  using Matrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  // Requires rows whose largest entries are near 1.
  explicit BandLu(const Matrix& matrix);

  // False if the matrix is singular. Solve must then not be called.
  bool regular() const { return regular_; }

  RowMatrix Solve(RowMatrix right) const;

 private:
  struct Entry {
    int index;
    double value;
  };

  // One for each column.
  struct Step {
    int pivot_row;
    // Where its entries in `upper_` and in `multiples_` end.
    size_t upper_end;
    size_t multiples_end;
  };

  static void Subtract(const std::vector<Entry>& pivot, double multiple, std::vector<Entry>& row,
                       std::vector<Entry>& scratch);

  std::vector<Step> steps_;
  // The pivot rows by column, each beginning with its pivot.
  std::vector<Entry> upper_;
  // By row: how much of the pivot row was taken from it.
  std::vector<Entry> multiples_;
  bool regular_ = false;
};

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_BAND_LU_H_
