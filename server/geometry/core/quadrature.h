// Integrals of functions of one variable.

#ifndef SERVER_GEOMETRY_CORE_QUADRATURE_H_
#define SERVER_GEOMETRY_CORE_QUADRATURE_H_

#include <vector>

#include <span>
#include "absl/functional/function_ref.h"

namespace batten {

struct QuadratureNode {
  // Within (0, 1).
  double at = 0;
  double weight = 0;
};

// The Gauss-Legendre rule on [0, 1], by rising nodes. It is exact for polynomials of degree up to
// 2 count - 1, and its weights add up to 1.
std::vector<QuadratureNode> GaussLegendre(int count);

// A node of a Gauss-Kronrod rule on [0, 1]. Its `excess` is its weight less that in the Gauss rule
// which the rule extends, so a sum with those weights estimates that rule's error.
struct KronrodNode {
  double at = 0;
  double weight = 0;
  double excess = 0;
};

// Of 15 nodes if `fine`, and otherwise 7. They are exact up to degree 22 and 11.
std::span<const KronrodNode> GaussKronrod(bool fine);

// The integral of a smooth function by Romberg's method, with the interval halved wherever that
// does not settle. `tolerance` is the error allowed for each unit of length.
//
// The error is estimated, from samples that start an eighth of the interval apart. A narrower peak
// can be missed, so a caller that knows of one must cut the interval around it.
double IntegrateAdaptively(absl::FunctionRef<double(double)> function, double from, double to,
                           double tolerance);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_QUADRATURE_H_
