// One pass of multilevel B-spline approximation; see mba.h. Sums are made for each slot and then
// gathered, so there are no atomics and the result is repeatable. Compiled for up to MOST_DEGREE.

INLINE double SlotValue(GLOBAL const double* factors, const int degree, const double* along_x,
                        const double* along_y) {
  double x = 0;
  double y = 0;
  UNROLL for (int k = 0; k <= degree; ++k) {
    x += factors[k] * along_x[k];
    y += factors[degree + 1 + k] * along_y[k];
  }
  return x * y;
}

// Writes the residuals of a cell's points, and for each of its slots the pull and its weight.
INLINE void PullCell(size_t cell, const int degree, GLOBAL const double* ranges,
                     GLOBAL const unsigned* first_slots, GLOBAL const unsigned* first_points,
                     GLOBAL const unsigned* point_ids, GLOBAL const unsigned* functions,
                     GLOBAL const double* factors, GLOBAL const double* points,
                     GLOBAL const double* coefficients, double least, double most, double aim,
                     GLOBAL double* residuals, GLOBAL double* pulls) {
  const int order = degree + 1;
  const size_t first = first_slots[cell];
  const size_t end = first_slots[cell + 1];
  double net[MOST_DEGREE + 1][MOST_DEGREE + 1] = {{0}};
  for (size_t slot = first; slot < end; ++slot) {
    GLOBAL const double* own = factors + slot * 2 * order;
    UNROLL for (int i = 0; i < order; ++i) {
      const double row = coefficients[functions[slot]] * own[i];
      UNROLL for (int j = 0; j < order; ++j) net[i][j] += row * own[order + j];
    }
    pulls[2 * slot] = pulls[2 * slot + 1] = 0;
  }
  GLOBAL const double* range = ranges + 4 * cell;
  const double rate_x = 1 / (range[1] - range[0]);
  const double rate_y = 1 / (range[3] - range[2]);
  for (size_t entry = first_points[cell]; entry < first_points[cell + 1]; ++entry) {
    GLOBAL const double* point = points + 4 * (size_t)point_ids[entry];
    double along_x[MOST_DEGREE + 1];
    double along_y[MOST_DEGREE + 1];
    BernsteinRow(degree, 0, (point[0] - range[0]) * rate_x, 0, along_x);
    BernsteinRow(degree, 0, (point[1] - range[2]) * rate_y, 0, along_y);
    double residual = point[2];
    UNROLL for (int i = 0; i < order; ++i) {
      double row = 0;
      UNROLL for (int j = 0; j < order; ++j) row += net[i][j] * along_y[j];
      residual -= row * along_x[i];
    }
    residuals[entry] = residual;
    if (fabs(residual) < least * point[3] || fabs(residual) > most * point[3]) continue;
    double squares = 0;
    for (size_t slot = first; slot < end; ++slot) {
      const double value = SlotValue(factors + slot * 2 * order, degree, along_x, along_y);
      squares += value * value;
    }
    const double step = (residual - copysign(aim * point[3], residual)) / squares;
    for (size_t slot = first; slot < end; ++slot) {
      const double value = SlotValue(factors + slot * 2 * order, degree, along_x, along_y);
      pulls[2 * slot] += value * value * value * step;
      pulls[2 * slot + 1] += value * value;
    }
  }
}

// `slots` lists each function's slots, from its entry of `starts`.
INLINE void MoveFunction(size_t function, GLOBAL const unsigned* starts,
                         GLOBAL const unsigned* slots, GLOBAL const double* pulls,
                         GLOBAL const double* limits, GLOBAL double* coefficients) {
  double pull = 0;
  double weight = 0;
  for (size_t i = starts[function]; i < starts[function + 1]; ++i) {
    pull += pulls[2 * (size_t)slots[i]];
    weight += pulls[2 * (size_t)slots[i] + 1];
  }
  if (weight == 0) return;
  coefficients[function] = fmin(fmax(coefficients[function] + pull / weight, limits[2 * function]),
                                limits[2 * function + 1]);
}

#ifdef __OPENCL_VERSION__
kernel void Pull(uint count, global const double* ranges, global const uint* first_slots,
                 global const uint* first_points, global const uint* point_ids,
                 global const uint* functions, global const double* factors,
                 global const double* points, global const double* coefficients, double least,
                 double most, double aim, global double* residuals, global double* pulls) {
  if (get_global_id(0) >= count) return;
  PullCell(get_global_id(0), MOST_DEGREE, ranges, first_slots, first_points, point_ids, functions,
           factors, points, coefficients, least, most, aim, residuals, pulls);
}

kernel void Move(uint count, global const uint* starts, global const uint* slots,
                 global const double* pulls, global const double* limits,
                 global double* coefficients) {
  if (get_global_id(0) < count)
    MoveFunction(get_global_id(0), starts, slots, pulls, limits, coefficients);
}
#endif
