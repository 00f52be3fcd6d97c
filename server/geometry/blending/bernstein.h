// Bezier forms on simplices, through Dalmo's Bernstein factor matrices.

#ifndef SERVER_GEOMETRY_BLENDING_BERNSTEIN_H_
#define SERVER_GEOMETRY_BLENDING_BERNSTEIN_H_

#include <Eigen/Core>
#include <span>
#include <vector>

namespace batten {

// The matrices T_1 to T_n on a simplex, whose product T_1(u) ... T_n(u) is the Bernstein basis at
// the barycentric point u. Only the columns of their non-zero entries are stored.
class BernsteinFactors {
 public:
  BernsteinFactors(int dimension, int most_degree);

  // Those of a segment and a triangle, up to any degree that a local may have.
  static const BernsteinFactors& Segment();
  static const BernsteinFactors& Triangle();

  int corners() const { return corners_; }
  // In descending lexicographic order, which is that of a Bezier form's coefficients.
  const std::vector<std::vector<int>>& MultiIndices(int degree) const { return indices_[degree]; }

  // Returns rows * T_degree(u).
  Eigen::MatrixXd Apply(const Eigen::MatrixXd& rows, int degree, const Eigen::VectorXd& u) const;

  // The basis at u, differentiated along each of the directions, whose components sum to 0.
  Eigen::RowVectorXd Basis(int degree, const Eigen::VectorXd& u,
                           std::span<const Eigen::VectorXd> directions = {}) const;

 private:
  int corners_;
  std::vector<std::vector<std::vector<int>>> indices_;
  // By degree: for each row, the column of each of u's components.
  std::vector<std::vector<int>> columns_;
};

// A Bezier form's basis, and where a target simplex lies in the form's own: column k of `corners`
// holds the barycentric coordinates of the target's corner k.
struct PlacedBasis {
  int degree = 0;
  Eigen::MatrixXd corners;
};

// The matrix that takes the coefficients of a Bezier form, or of a tensor product of several with
// the last varying fastest, to those of the same polynomial on the target simplex. Requires
// segments or triangles, and a `degree` of at least the sum of the bases' own.
Eigen::MatrixXd Restriction(std::span<const PlacedBasis> bases, int degree);

// The same for a Bezier curve, onto the part of its parameter from `start` to `end`.
Eigen::MatrixXd CurveRestriction(int from_degree, int to_degree, double start = 0, double end = 1);

// The matrix that takes derivatives 0 to `degree` at `at` to the control points of the Bezier curve
// over [0, length] that has them.
Eigen::MatrixXd TaylorToBezier(int degree, double at, double length);

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_BERNSTEIN_H_
