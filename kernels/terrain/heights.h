// The spline through a grid of heights.
//
// Between two samples it is the quintic that takes, at each, the value, slope and curvature of the
// parabola through that sample and its neighbours. So it passes through the samples, is C2,
// reproduces quadratics, and depends on the nearest 4 x 4 samples alone.

#ifndef KERNELS_TERRAIN_HEIGHTS_H_
#define KERNELS_TERRAIN_HEIGHTS_H_

#include <array>
#include <span>

#include "kernels/runtime/compute.h"

namespace batten::kernels {

// The sum of the magnitudes of the 4 x 4 weights is at most this.
inline constexpr double kHeightSplineGain = 1.5625;

struct HeightQuery {
  // Samples in a row of the grid.
  int columns = 0;
  // The highest order of derivative.
  int order = 0;
  // How the grid position changes with x and y: d column/dx, d column/dy, d row/dx, d row/dy.
  std::array<double, 4> jacobian = {1, 0, 0, 1};
  // Bilinear interpolation in place of the spline.
  bool linear = false;
};

// Gives a row for each (column, row) pair in `positions`: the height, then its derivatives by x and
// y in the order of nurbs_table.h. A position must have one sample before it and two after along
// each axis, or be NaN, which gives NaN.
absl::StatusOr<Buffer> SampleHeights(Compute& compute, const HeightQuery& query, const Buffer& grid,
                                     const Buffer& positions);

// The plain C++ form of the kernel.
void SampleHeightsReference(const HeightQuery& query, std::span<const double> grid,
                            std::span<const double> positions, std::span<double> out);

}  // namespace batten::kernels

#endif  // KERNELS_TERRAIN_HEIGHTS_H_
