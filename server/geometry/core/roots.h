// Zeros of a smooth function of one variable.

#ifndef SERVER_GEOMETRY_CORE_ROOTS_H_
#define SERVER_GEOMETRY_CORE_ROOTS_H_

#include <vector>

#include "absl/functional/function_ref.h"
#include "server/geometry/core/patch.h"

namespace batten {

// A function's value and slope.
struct ValueAndSlope {
  double value = 0;
  double slope = 0;
};

using Univariate = absl::FunctionRef<ValueAndSlope(double)>;

// A zero between the ends of a range, given the values there: by Newton's method within a bracket,
// to about 1e-14 of the range. If they have the same sign, it is the end where the value is
// smaller.
double SolveBetween(Univariate function, Interval range, double at_min, double at_max);

// Appends the zeros within a range, rising. A turning point within `touch` of zero is one too. The
// function must be close to a cubic on each of `parts` equal parts. Zero itself counts as below
// zero, so a crossing on the border of two ranges is found once.
void FindRoots(Univariate function, const Interval& range, int parts, double touch,
               std::vector<double>& roots);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_ROOTS_H_
