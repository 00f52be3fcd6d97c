// See prediction.h for the meaning, and prediction.cc for the plain form. Sums are unsigned, so
// that damaged data wraps the same way everywhere instead of being undefined.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable

typedef struct {
  int columns, rows, pitch, target, output, range, step;
  int size_weights[3];
  int roughness_weight;
  int taps[16];
  int weights[16];
} Phase;

// One work-item for sixteen samples of a row. Nothing that it reads is written in this launch.
kernel void RunPhase(global const Phase* restrict phase, int encode, global int* values,
                     global uchar* bytes) {
  const int vectors = (phase->columns + 15) / 16;
  const int row = (int)get_global_id(0) / vectors;
  if (row >= phase->rows) return;
  const int at = row * phase->pitch + ((int)get_global_id(0) - row * vectors) * 16;

  const uint16 base = as_uint16(vload16(0, values + phase->taps[0] + at));
  uint16 nearest[4];
  nearest[0] = 0;
  uint16 sum = 128;
  ushort16 sizes[3] = {convert_ushort16(vload16(0, bytes + phase->taps[0] + at)), 0, 0};
#pragma unroll
  for (int k = 1; k < 16; ++k) {
    const uint16 difference = as_uint16(vload16(0, values + phase->taps[k] + at)) - base;
    if (k < 4) nearest[k] = difference;
    sum += (uint)phase->weights[k] * difference;
    sizes[k < 4 ? 0 : (k < 12 ? 1 : 2)] +=
        convert_ushort16(vload16(0, bytes + phase->taps[k] + at));
  }
  const int16 offset = as_int16(sum) >> 8;
  const int16 prediction = clamp(as_int16(base + as_uint16(offset)), 0, phase->range);

  // Sixteen times: the prediction's distance from the mean of the nearest four, plus a quarter of
  // their mean distance from it.
  const uint16 total = nearest[1] + nearest[2] + nearest[3];
  uint16 spread = 0;
#pragma unroll
  for (int k = 0; k < 4; ++k) spread += abs(as_int16(4 * nearest[k] - total));
  const uint16 roughness = abs(as_int16((sum - 128) - 64 * total)) / 16 + spread / 4;
  uint16 activity = min(roughness, (uint)0x7FFFF) * (uint)phase->roughness_weight / 256;
#pragma unroll
  for (int k = 0; k < 3; ++k) activity += (uint)phase->size_weights[k] * convert_uint16(sizes[k]);
  // A float's exponent and first fraction bit give half-octave steps, exactly below 2^24.
  const int16 log = as_int16(convert_float16(as_int16(min(activity / 4, (uint)0xFFFFF) + 2))) >> 22;
  vstore16(convert_uchar16(min(log - 256, 23)), 0, bytes + phase->output + at);

  if (!encode) {
    vstore16(prediction, 0, values + phase->target + at);
    return;
  }
  const int16 source = vload16(0, values + phase->target + at);
  const int16 miss = as_int16(as_uint16(source) - as_uint16(prediction)) & (source != INT_MIN);
  // Division by a reciprocal is exact here: the half keeps the quotient clear of whole numbers.
  const double16 rounded_up =
      convert_double16(as_int16(abs(miss) & 0x3FFFFFFF)) + 0.5 * phase->step;
  const int16 size = convert_int16(rounded_up * (1.0 / phase->step));
  const int16 residual = select(size, -size, miss < 0);
  vstore16(residual, 0, values + phase->output + at);
  vstore16(clamp(prediction + residual * phase->step, 0, phase->range), 0,
           values + phase->target + at);
  vstore16(convert_uchar16(min(size, 255)), 0, bytes + phase->target + at);
}
