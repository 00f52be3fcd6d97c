#ifndef SERVER_GEOMETRY_FIT_SPARSE_LDLT_H_
#define SERVER_GEOMETRY_FIT_SPARSE_LDLT_H_

#include <Eigen/SparseCore>
#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"

namespace batten::fit {

// The factors L D L' of a sparse symmetric matrix, in an order that keeps L sparse. Unlike Eigen's
// own, it reserves L's memory before it takes it, and stops with the current job.
class SparseLdlt {
 public:
  // Reads the lower half. There is no pivoting, so the matrix should be positive definite.
  // `order` lists the unknowns as they are to be eliminated. Finding one takes long on a large
  // system, and cannot be stopped.
  static absl::StatusOr<SparseLdlt> Factor(const Eigen::SparseMatrix<double>& lower,
                                           const std::vector<int>& order = {});

  // False if a pivot was zero. Nothing else may then be asked.
  bool regular() const { return regular_; }
  // D, with each pivot in the place of its unknown.
  Eigen::VectorXd pivots() const { return order_.transpose() * pivots_; }

  Eigen::MatrixXd Solve(const Eigen::MatrixXd& right) const;

 private:
  SparseLdlt() = default;

  // Returns the elimination tree, as each column's parent, and sets the columns' starts.
  std::vector<int> Plan(const Eigen::SparseMatrix<double>& upper);
  void Eliminate(const Eigen::SparseMatrix<double>& upper, const std::vector<int>& parents);

  Eigen::PermutationMatrix<Eigen::Dynamic> order_;
  // L below its diagonal of ones, column by column.
  std::vector<int64_t> starts_;
  std::unique_ptr<int[]> rows_;       // NOLINT(*-avoid-c-arrays): a vector would fill it at once.
  std::unique_ptr<double[]> values_;  // NOLINT(*-avoid-c-arrays)
  Eigen::VectorXd pivots_;
  bool regular_ = true;
};

// An order for unknowns on a grid, the last axis varying fastest, of which each is coupled to those
// within `reach` along each axis. Each half comes before the strip that parts it from the other.
std::vector<int> DissectedGrid(std::array<int, 2> counts, std::array<int, 2> reach);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SPARSE_LDLT_H_
