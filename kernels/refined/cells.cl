// Evaluates a table of Bezier cells; see cell_table.h. Compiled for up to MOST_DEGREE and
// DERIVATIVES.

INLINE void EvaluateCell(GLOBAL const double* record, const int parameters, const int dimension,
                         const int* degrees, GLOBAL const double* point, const int order,
                         GLOBAL double* out) {
  double rows[3][DERIVATIVES + 1][MOST_DEGREE + 1];
  UNROLL for (int axis = 0; axis < 3; ++axis) {
    rows[axis][0][0] = 1;
    if (axis >= parameters) continue;
    const double length = record[2 * axis + 1] - record[2 * axis];
    const double t = (point[axis] - record[2 * axis]) / length;
    UNROLL for (int d = 0; d <= order; ++d)
        BernsteinRow(degrees[axis], d, t, 1 / length, rows[axis][d]);
  }
  GLOBAL const double* net = record + 2 * parameters;
  UNROLL for (int total = 0; total <= order; ++total) {
    const int least_a = parameters > 1 ? 0 : total;
    UNROLL for (int a = total; a >= least_a; --a) {
      const int least_b = parameters > 2 ? 0 : total - a;
      UNROLL for (int b = total - a; b >= least_b; --b) {
        for (int c = 0; c < dimension; ++c) {
          // Differences from one point keep the digits of a small cell's derivatives.
          double sum = 0;
          GLOBAL const double* value = net + c;
          UNROLL for (int i = 0; i <= degrees[0]; ++i) {
            UNROLL for (int j = 0; j <= degrees[1]; ++j) {
              const double weight = rows[0][a][i] * rows[1][b][j];
              for (int k = 0; k <= degrees[2]; ++k, value += dimension)
                sum += weight * rows[2][total - a - b][k] * (*value - net[c]);
            }
          }
          *out++ = total == 0 ? sum + net[c] : sum;
        }
      }
    }
  }
}

#ifdef __OPENCL_VERSION__
typedef struct {
  double cut;
  int axis;
  int link;
} CutNode;

kernel void EvaluatePoints(global const CutNode* nodes, global const double* records,
                           global const double* points, uint count, global double* restrict out) {
  const size_t index = get_global_id(0);
  if (index >= count) return;
  global const double* point = points + PARAMETERS * index;
  int node = 0;
  while (nodes[node].axis >= 0)
    node = nodes[node].link + (point[nodes[node].axis] >= nodes[node].cut);
  const int degrees[3] = {DEGREES};
  EvaluateCell(records + (size_t)nodes[node].link * RECORD_SIZE, PARAMETERS, DIMENSION, degrees,
               point, DERIVATIVES, out + index * ROW_SIZE);
}
#endif
