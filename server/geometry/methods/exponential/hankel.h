#ifndef SERVER_GEOMETRY_METHODS_EXPONENTIAL_HANKEL_H_
#define SERVER_GEOMETRY_METHODS_EXPONENTIAL_HANKEL_H_

#include <Eigen/Core>

#include "server/geometry/methods/exponential/grid_samples.h"

namespace batten::prony {

// Exponents for one step of the grid, with the eigenvalues that share them.
struct Root {
  Exponents exponents{};
  int multiplicity = 1;
  // Whether its conjugate is another root, which is then not listed.
  bool paired = false;
};

// The Hankel matrix f(a + b) of the samples, whose rank is the sum of the multiplicities (Sauer).
// The paper takes the fewest rows that can work. Here they are spread over the whole grid, which
// averages noise away.
class Hankel {
 public:
  // The samples must outlive it.
  explicit Hankel(const GridSamples& samples);

  const Eigen::VectorXd& singular_values() const { return singular_values_; }
  // About the largest singular value that noise of deviation 1 gives.
  double noise_gain() const;

  // Ways to group the joint eigenvalues of the multiplication matrices: each alone, and then ever
  // more of those that are close as one multiple root.
  std::vector<std::vector<Root>> Groupings(int rank) const;

 private:
  Eigen::MatrixXd Shifted(int axis, int steps) const;

  const GridSamples& samples_;
  std::vector<size_t> rows_;
  std::vector<size_t> columns_;
  // Along each variable: the longest shift that there are samples for.
  Powers room_{};
  Eigen::VectorXd singular_values_;
  Eigen::MatrixXd left_;
  Eigen::MatrixXd right_;
};

}  // namespace batten::prony

#endif  // SERVER_GEOMETRY_METHODS_EXPONENTIAL_HANKEL_H_
