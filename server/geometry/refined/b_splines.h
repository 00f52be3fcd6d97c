// A sum of tensor-product B-splines that each have their own knots. Every locally refined spline
// can be written as one.

#ifndef SERVER_GEOMETRY_REFINED_B_SPLINES_H_
#define SERVER_GEOMETRY_REFINED_B_SPLINES_H_

#include <span>
#include <vector>

#include "server/geometry/core/patch.h"

namespace batten {

struct BSplineList {
  // One for each axis.
  std::vector<int> degrees;
  // For each function, axis after axis: degree + 2 knots that do not decrease.
  std::vector<double> knots;
  // What each function is multiplied by, so that they sum to one.
  std::vector<double> scales;

  size_t size() const { return scales.size(); }
  int parameters() const { return static_cast<int>(degrees.size()); }
  // Where an axis starts among one function's knots.
  size_t KnotOffset(int axis) const {
    size_t offset = 0;
    for (int i = 0; i < axis; ++i) offset += degrees[i] + 2;
    return offset;
  }
  size_t stride() const { return KnotOffset(parameters()); }
  // The number of Bernstein polynomials on a cell.
  size_t terms() const {
    size_t count = 1;
    for (const int degree : degrees) count *= degree + 1;
    return count;
  }

  std::span<const double> Knots(size_t function, int axis) const {
    return {&knots[function * stride() + KnotOffset(axis)], static_cast<size_t>(degrees[axis] + 2)};
  }
  Box Support(size_t function) const {
    Box box;
    for (int axis = 0; axis < parameters(); ++axis)
      box[axis] = {Knots(function, axis).front(), Knots(function, axis).back()};
    return box;
  }
};

// The blossom, at as many arguments as its degree, of the polynomial that one B-spline is just
// above `at`. With the inner knots of a finer B-spline there, this is that one's share of it.
double Blossom(std::span<const double> knots, double at, const double* arguments);

// Writes one B-spline's degree + 1 Bezier coefficients over an interval within one of its spans.
void ExtractBezier(std::span<const double> knots, const Interval& range, double* coefficients);

}  // namespace batten

#endif  // SERVER_GEOMETRY_REFINED_B_SPLINES_H_
