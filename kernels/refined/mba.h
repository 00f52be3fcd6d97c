// Multilevel B-spline approximation (Lee, Wolberg and Shin): passes that move each coefficient of a
// height surface by what the points under it ask for, with no system to solve.

#ifndef KERNELS_REFINED_MBA_H_
#define KERNELS_REFINED_MBA_H_

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/runtime/resident_array.h"

namespace batten::kernels {

// Part of a surface, cell by cell. A slot is one function on one cell.
struct MbaTables {
  int degree = 0;
  // For each cell: its least and greatest x, then y.
  std::vector<double> ranges;
  // For each cell, and once more for the end: its first slot, and its first entry of `point_ids`.
  std::vector<uint32_t> first_slots = {0};
  std::vector<uint32_t> first_points;
  std::vector<uint32_t> point_ids;
  // For each slot: its function, and that function's Bezier coefficients along x, then along y.
  std::vector<uint32_t> functions;
  std::vector<double> factors;
  // For each function: the least and greatest value that its coefficient may take.
  std::vector<double> limits;
};

// Which points pull, and how far, in multiples of each point's allowance. The default is plain MBA.
struct MbaBand {
  // Those whose residual's magnitude lies between these.
  double least = 0;
  double most = 1e300;
  // The magnitude that they pull it to.
  double aim = 0;
};

// Runs up to `passes` on the coefficients, and returns the residual for each of the tables'
// `point_ids`. `points` holds x, y, z and an allowance for each. If there is a device, it must have
// been uploaded.
absl::StatusOr<Buffer> RunMba(Compute& compute, const MbaTables& tables, const Buffer& points,
                              const MbaBand& band, int passes, std::span<double> coefficients);

}  // namespace batten::kernels

#endif  // KERNELS_REFINED_MBA_H_
