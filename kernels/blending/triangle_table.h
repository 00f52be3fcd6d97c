#ifndef KERNELS_BLENDING_TRIANGLE_TABLE_H_
#define KERNELS_BLENDING_TRIANGLE_TABLE_H_

#include <span>

#include "kernels/blending/b_function.h"

namespace batten::kernels {

inline constexpr int kMaxTriangleDegree = 12;

// Evaluates an ERBS triangle in space. `points` holds the weights of its second and third corners.
// `nets` holds each corner's Bezier triangle over the whole face, all of one degree, as (wx, wy,
// wz, w) with the first index falling slowest.
absl::StatusOr<Buffer> EvaluateBlendedTriangle(Compute& compute, const BFunction& function,
                                               int degree, std::span<const double> nets,
                                               std::span<const double> points, int order);

}  // namespace batten::kernels

#endif  // KERNELS_BLENDING_TRIANGLE_TABLE_H_
