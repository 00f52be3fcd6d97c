// Least squares with smoothing, held cell by cell and never assembled.

#ifndef SERVER_GEOMETRY_FIT_SCATTERED_CELL_SYSTEM_H_
#define SERVER_GEOMETRY_FIT_SCATTERED_CELL_SYSTEM_H_

#include <span>

#include "kernels/refined/mba.h"
#include "server/geometry/fit/scattered/cloud.h"

namespace batten::fit {

// The weights of a cell's energies, against one point's squared residual. Each is taken as if the
// cell had unit area, so that a sharp feature's slope dies out at its own scale.
struct Smoothing {
  // Of the squared second derivative, averaged over all directions.
  double bending = 0;
  // Of the squared gradient.
  double stretching = 0;
};

// Moves the coefficients, within the tables' limits, to the least sum of squared residuals and
// energies. `smoothing` has an entry for each cell, and a cell's shape is its size times `metric`.
// Iteration ends once steps are well below `precision`.
void SolveCells(const kernels::MbaTables& tables, std::span<const Cloud::Point> points,
                std::span<const Smoothing> smoothing, std::array<double, 2> metric,
                double precision, std::span<double> coefficients);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SCATTERED_CELL_SYSTEM_H_
