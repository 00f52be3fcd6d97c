#ifndef SERVER_GEOMETRY_METHODS_EXPONENTIAL_POLISH_H_
#define SERVER_GEOMETRY_METHODS_EXPONENTIAL_POLISH_H_

#include <Eigen/Core>

#include "server/geometry/methods/exponential/hankel.h"

namespace batten::prony {

// A sum in the grid's own steps, whose polynomials are in variables that run from 0 to 1 over it.
struct Draft {
  struct Part {
    Root root;
    std::vector<Monomial> polynomial;
    // Of the exponents, and of each coefficient, for noise of deviation 1.
    std::array<double, 3> exponent_errors{};
    std::vector<double> errors;
  };

  // The real numbers that were fitted.
  int Unknowns(int variables) const;

  std::vector<Part> parts;
  // Of the residuals.
  double squares = INFINITY;
};

// Least squares on some of the samples, by variable projection: the coefficients are solved for,
// and the exponents follow by Gauss-Newton steps.
void Polish(const GridSamples& samples, std::span<const size_t> places, int most_steps,
            Draft& draft);

}  // namespace batten::prony

#endif  // SERVER_GEOMETRY_METHODS_EXPONENTIAL_POLISH_H_
