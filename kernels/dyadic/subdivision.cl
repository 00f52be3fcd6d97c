// See subdivision.h for the meaning. TAPS is the length of the mask, and `sizes` holds the
// work-items, then coarse, fine and inner.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#pragma OPENCL FP_CONTRACT OFF

static inline double SubdivideOne(global const double* mask, uint place, size_t stride,
                                  global const double* in) {
  double sum = 0;
  for (uint tap = place & 1; tap < TAPS; tap += 2)
    sum += mask[tap] * in[(place - tap) / 2 * stride];
  return sum;
}

// For inner = 1. A work-item makes 16 neighbouring outputs.
kernel void SubdivideAlongRows(global const double* restrict mask, uint4 sizes, int phase,
                               global const double* restrict in, global double* restrict out) {
  const uint item = get_global_id(0);
  if (item >= sizes.x) return;
  const uint runs = (sizes.z + 15) / 16;
  const uint first = item % runs * 16;
  in += (size_t)(item / runs) * sizes.y;
  out += (size_t)(item / runs) * sizes.z;
  if (first + 16 > sizes.z) {
    for (uint f = first; f < sizes.z; ++f) out[f] = SubdivideOne(mask, f + phase, 1, in);
    return;
  }
  double8 sums[2] = {0, 0};
#pragma unroll
  for (uint next = 0; next < 2; ++next) {
    const uint place = first + phase + next;
    for (uint tap = place & 1; tap < TAPS; tap += 2)
      sums[next] += mask[tap] * vload8(0, in + (place - tap) / 2);
  }
  double16 both;
  both.even = sums[0];
  both.odd = sums[1];
  vstore16(both, 0, out + first);
}

// A work-item makes one output for each of 16 neighbouring lines.
kernel void SubdivideAcrossRows(global const double* restrict mask, uint4 sizes, int phase,
                                global const double* restrict in, global double* restrict out) {
  const uint item = get_global_id(0);
  if (item >= sizes.x) return;
  const uint runs = (sizes.w + 15) / 16;
  const uint first = item % runs * 16;
  const uint row = item / runs;
  const uint place = row % sizes.z + phase;
  in += (size_t)(row / sizes.z) * sizes.y * sizes.w + first;
  out += (size_t)row * sizes.w + first;
  if (first + 16 > sizes.w) {
    for (uint k = 0; first + k < sizes.w; ++k) out[k] = SubdivideOne(mask, place, sizes.w, in + k);
    return;
  }
  double16 sum = 0;
  for (uint tap = place & 1; tap < TAPS; tap += 2)
    sum += mask[tap] * vload16(0, in + (size_t)((place - tap) / 2) * sizes.w);
  vstore16(sum, 0, out);
}
