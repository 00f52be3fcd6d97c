// See heights.h for the meaning, and heights.cc for the plain form. Compiled for a fixed highest
// derivative DERIVATIVES, and with LINEAR as 0 or 1.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable

#define ROW_SIZE ((DERIVATIVES + 1) * (DERIVATIVES + 2) / 2)

// The weights of four samples, and their derivatives, at t from the second towards the third.
static inline void Weights(double t, double4* weights) {
#if LINEAR
  double4 powers[6] = {(double4)(0, 1, 0, 0), (double4)(0, -1, 1, 0), (double4)(0),
                       (double4)(0),          (double4)(0),           (double4)(0)};
#else
  double4 powers[6] = {(double4)(0, 1, 0, 0),           (double4)(-0.5, 0, 0.5, 0),
                       (double4)(0.5, -1, 0.5, 0),      (double4)(1.5, -4.5, 4.5, -1.5),
                       (double4)(-2.5, 7.5, -7.5, 2.5), (double4)(1, -3, 3, -1)};
#endif
#pragma unroll
  for (int d = 0; d <= DERIVATIVES; ++d) {
    weights[d] = 0;
#pragma unroll
    for (int k = 5; k >= 0; --k) {
      if (k >= d) weights[d] = weights[d] * t + powers[k];
      powers[k] *= k - d;
    }
  }
}

// One work-item for each position. `chain` turns derivatives along the grid into those by x and y.
kernel void SampleHeights(global const double* restrict grid, int columns,
                          global const double* restrict chain,
                          global const double2* restrict positions, uint count,
                          global double* restrict out) {
  const size_t index = get_global_id(0);
  if (index >= count) return;
  global double* row = out + index * ROW_SIZE;
  const double2 position = positions[index];
  if (isnan(position.x)) {
    for (int i = 0; i < ROW_SIZE; ++i) row[i] = NAN;
    return;
  }
  const int2 cell = convert_int2(position);
  double4 across[DERIVATIVES + 1];
  double4 down[DERIVATIVES + 1];
  Weights(position.x - cell.x, across);
  Weights(position.y - cell.y, down);

  global const double* corner = grid + (size_t)(cell.y - 1) * columns + cell.x - 1;
  // Differences from one sample keep the digits of small slopes on high ground.
  const double base = corner[columns + 1];
  double4 samples[4];
  for (int k = 0; k < 4; ++k) samples[k] = vload4(0, corner + k * columns) - base;
  double along_grid[ROW_SIZE];
#pragma unroll
  for (int j = 0; j <= DERIVATIVES; ++j) {
    const double4 line = down[j].x * samples[0] + down[j].y * samples[1] + down[j].z * samples[2] +
                         down[j].w * samples[3];
#pragma unroll
    for (int i = 0; i <= DERIVATIVES; ++i) {
      const double4 terms = line * across[i];
      if (i + j <= DERIVATIVES) {
        along_grid[(i + j) * (i + j + 1) / 2 + j] = (terms.x + terms.y) + (terms.z + terms.w);
      }
    }
  }
  along_grid[0] += base;
  for (int total = 0; total <= DERIVATIVES; ++total) {
    const int first = total * (total + 1) / 2;
    for (int i = first; i <= first + total; ++i) {
      double value = 0;
      for (int j = first; j <= first + total; ++j) value += chain[i * ROW_SIZE + j] * along_grid[j];
      row[i] = value;
    }
  }
}
