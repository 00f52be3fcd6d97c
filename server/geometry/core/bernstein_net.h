// The algebra of polynomials in Bernstein form.

#ifndef SERVER_GEOMETRY_CORE_BERNSTEIN_NET_H_
#define SERVER_GEOMETRY_CORE_BERNSTEIN_NET_H_

#include <Eigen/Core>
#include <array>
#include <span>

#include "absl/container/inlined_vector.h"
#include "server/geometry/core/patch.h"

namespace batten {

// The number of ways to choose k of n.
double Choose(int n, int k);

// A polynomial on the unit box, by its Bernstein coefficients with the last axis varying fastest.
// An axis that it does not depend on has degree 0.
class BernsteinNet {
 public:
  using Degrees = std::array<int, 3>;

  BernsteinNet() : BernsteinNet(0) {}
  explicit BernsteinNet(double constant, const Degrees& degrees = {});
  BernsteinNet(const Degrees& degrees, std::span<const double> coefficients)
      : degrees_(degrees), coefficients_(coefficients.begin(), coefficients.end()) {}

  // The function that runs evenly through `range` along an axis.
  static BernsteinNet Line(int axis, const Interval& range);

  const Degrees& degrees() const { return degrees_; }
  std::span<const double> coefficients() const {
    return {coefficients_.data(), coefficients_.size()};
  }
  std::span<double> coefficients() { return {coefficients_.data(), coefficients_.size()}; }

  // The value at corner 4 u + 2 v + w.
  double AtCorner(int corner) const {
    const Degrees& n = degrees();
    return coefficients_[(corner / 4 * n[0] * (n[1] + 1) + corner / 2 % 2 * n[1]) * (n[2] + 1) +
                         corner % 2 * n[2]];
  }
  // Bernstein polynomials are positive and add up to 1, so this holds the polynomial.
  Interval Hull() const;

  BernsteinNet Derivative(int axis) const;
  // The polynomial over a part of [0, 1] along an axis, stretched to all of it.
  BernsteinNet Restricted(int axis, const Interval& part) const;
  // The same over the lower or upper half.
  BernsteinNet Half(int axis, bool upper) const;
  // The same polynomial. Requires degrees no lower than its own.
  BernsteinNet Elevated(const Degrees& degrees) const;

  // Replaces each line along an axis by a square matrix times it.
  void Transform(int axis, const Eigen::MatrixXd& matrix);

  // A product's degrees are the sums of its factors'; a sum's are the higher of its terms'.
  friend BernsteinNet operator*(const BernsteinNet& a, const BernsteinNet& b);
  friend BernsteinNet operator*(double factor, BernsteinNet net);
  friend BernsteinNet operator+(const BernsteinNet& a, const BernsteinNet& b);
  friend BernsteinNet operator-(const BernsteinNet& a, const BernsteinNet& b) {
    return a + -1.0 * b;
  }

 private:
  // Calls visit(first, stride) for each line along an axis.
  template <typename Visit>
  void ForEachLine(int axis, Visit visit) const;
  // Multiplies or divides each coefficient by its binomials.
  void ScaleByBinomials(bool divide);

  Degrees degrees_;
  absl::InlinedVector<double, 64> coefficients_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_BERNSTEIN_NET_H_
