// Doubles the control points of uniform B-splines along one axis. Kernels and reference add in the
// same order without fused multiply-add, so they give the same bits.

#ifndef KERNELS_DYADIC_SUBDIVISION_H_
#define KERNELS_DYADIC_SUBDIVISION_H_

#include <cstddef>

#include "kernels/runtime/compute.h"

namespace batten::kernels {

// The input is an array of `outer` x `coarse` x `inner` doubles, and the output has `fine` in place
// of `coarse`. Along that axis, output f is the sum of mask[f + phase - 2 j] times input j, where
// the mask is that of the B-spline of `degree`. The input must hold all those j.
struct Subdivision {
  size_t outer = 1;
  size_t coarse = 0;
  size_t fine = 0;
  size_t inner = 1;
  int degree = 0;
  int phase = 0;
};

// binomial(degree + 1, i) / 2^degree, for i from 0 to degree + 1.
std::vector<double> SubdivisionMask(int degree);

absl::Status Subdivide(Compute& compute, const Subdivision& step, const Buffer& in, Buffer& out);

// The plain C++ form of the kernels.
void SubdivideReference(const Subdivision& step, const double* in, double* out);

}  // namespace batten::kernels

#endif  // KERNELS_DYADIC_SUBDIVISION_H_
