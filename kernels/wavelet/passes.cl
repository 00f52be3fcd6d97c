// See passes.h for the meaning, and passes.cc for the plain forms.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#pragma OPENCL FP_CONTRACT OFF

// `sources[n + offset[parity] + j]` is where input j of output n is stored along the line, and
// `signs` holds its factor at the same index.
typedef struct {
  int strides[3];  // Of the lines' two other axes, then of the axis itself.
  int counts[3];   // Likewise.
  int synthesis;
  int lone;  // The place that passes unfiltered, or -1.
  int reach;
  int offset[2];
  int taps[2];
  double lone_weight;
} Filter;

static inline int Separated(int place, int length) {
  return (place >> 1) + (place & 1) * ((length + 1) >> 1);
}

static inline void FilterOne(global const Filter* f, global const double* weights,
                             global const int* sources, global const double* signs, int n,
                             global const double* in, global double* out) {
  const int parity = n & 1;
  const int stride = f->strides[2];
  const int from = n + f->offset[parity];
  double sum = 0;
  for (int j = 0; j < f->taps[parity]; ++j)
    sum += signs[from + j] * weights[parity * f->taps[0] + j] * in[sources[from + j] * stride];
  if (n == f->lone) sum = f->lone_weight * in[(f->synthesis ? n / 2 : n) * stride];
  out[(f->synthesis ? n : Separated(n, f->counts[2])) * stride] = sum;
}

// Along the last axis. A work-item makes 16 neighbouring outputs.
kernel void FilterAlongRows(global const Filter* restrict f, global const double* restrict weights,
                            global const int* restrict sources, global const double* restrict signs,
                            global const double* restrict in, global double* restrict out) {
  const int length = f->counts[2];
  const int n = (int)get_global_id(0) * 16;
  if (n >= length) return;
  const uint line = get_global_id(1);
  const int start = line / f->counts[1] * f->strides[0] + line % f->counts[1] * f->strides[1];
  in += start;
  out += start;
  if (n < f->reach || n + 18 + f->reach > length) {
    for (int i = n; i < min(n + 16, length); ++i) FilterOne(f, weights, sources, signs, i, in, out);
    return;
  }
  double8 sums[2] = {0, 0};
#pragma unroll
  for (int parity = 0; parity < 2; ++parity) {
    global const int* from = sources + n + parity + f->offset[parity];
    global const double* weight = weights + parity * f->taps[0];
    if (f->synthesis) {
      for (int j = 0; j < f->taps[parity]; ++j) sums[parity] += weight[j] * vload8(0, in + from[j]);
    } else {
      global const double* first = in + from[0];
      for (int j = 0; j < f->taps[parity]; ++j)
        sums[parity] += weight[j] * vload16(0, first + j).even;
    }
  }
  if (f->synthesis) {
    double16 both;
    both.even = sums[0];
    both.odd = sums[1];
    vstore16(both, 0, out + n);
  } else {
    vstore8(sums[0], 0, out + n / 2);
    vstore8(sums[1], 0, out + n / 2 + (length + 1) / 2);
  }
}

// Along either other axis. A work-item makes one output for each of 32 neighbouring lines.
kernel void FilterAcrossRows(global const Filter* restrict f, global const double* restrict weights,
                             global const int* restrict sources,
                             global const double* restrict signs, global const double* restrict in,
                             global double* restrict out) {
  const int column = (int)get_global_id(0) * 32;
  if (column >= f->counts[1]) return;
  const uint row = get_global_id(1);
  const int n = row % f->counts[2];
  const int start = row / f->counts[2] * f->strides[0] + column;
  in += start;
  out += start;
  if (column + 32 > f->counts[1] || n == f->lone) {
    for (int i = 0; i < min(32, f->counts[1] - column); ++i)
      FilterOne(f, weights, sources, signs, n, in + i, out + i);
    return;
  }
  const int parity = n & 1;
  global const int* from = sources + n + f->offset[parity];
  double16 left = 0;
  double16 right = 0;
  for (int j = 0; j < f->taps[parity]; ++j) {
    const double weight = signs[n + f->offset[parity] + j] * weights[parity * f->taps[0] + j];
    left += weight * vload16(0, in + from[j] * f->strides[2]);
    right += weight * vload16(1, in + from[j] * f->strides[2]);
  }
  out += (f->synthesis ? n : Separated(n, f->counts[2])) * f->strides[2];
  vstore16(left, 0, out);
  vstore16(right, 1, out);
}

// One work-item for each run of 8. `shape` holds the runs in all, the runs in a line, the stride
// along the line, and whether this is synthesis.
kernel void TransformBlocks(global const double* restrict matrix, int4 shape,
                            global const double* restrict in, global double* restrict out) {
  const int item = get_global_id(0);
  if (item >= shape.x) return;
  const int stride = shape.z;
  const int run = item / stride % shape.y;
  const int line = item / stride / shape.y * (8 * shape.y * stride) + item % stride;
  const int2 together = (int2)(line + 8 * run * stride, stride);
  const int2 apart = (int2)(line + run * stride, shape.y * stride);
  const int2 from = shape.w ? apart : together;
  const int2 to = shape.w ? together : apart;
  for (int k = 0; k < 8; ++k) {
    double sum = 0;
    for (int n = 0; n < 8; ++n) sum += matrix[8 * k + n] * in[from.x + n * from.y];
    out[to.x + k * to.y] = sum;
  }
}
