// See prediction.h for the meaning, and prediction.cc for the plain form. Sums are unsigned, so
// that damaged data wraps the same way everywhere instead of being undefined.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable

#define GAP_SIZE 2

typedef struct {
  int columns, rows, pitch, target, output, scratch, range, step;
  int size_weights[4];
  int roughness_weight;
  int taps[16];
  int weights[16];
} Phase;

// Both kernels have a work-item for sixteen samples of a row, and read nothing that another writes.
// Returns their first column and their row.
static int2 Place(global const Phase* phase) {
  const int vectors = (phase->columns + 15) / 16;
  const int row = (int)get_global_id(0) / vectors;
  return (int2)(((int)get_global_id(0) - row * vectors) * 16, row);
}

kernel void Quantise(global const Phase* restrict phase, global int* values, global uchar* bytes) {
  const int2 place = Place(phase);
  if (place.y >= phase->rows) return;
  const int at = place.y * phase->pitch + place.x;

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

  // Eight times the prediction's distance from the mean of the nearest four, plus six times their
  // mean distance from it.
  const uint16 total = nearest[1] + nearest[2] + nearest[3];
  uint16 spread = 0;
#pragma unroll
  for (int k = 0; k < 4; ++k) spread += abs(as_int16(4 * nearest[k] - total));
  const uint16 roughness = abs(as_int16((sum - 128) - 64 * total)) / 32 + 3 * spread / 8;
  uint16 activity = min(roughness, (uint)0x7FFFF) * (uint)phase->roughness_weight / 256;
#pragma unroll
  for (int k = 0; k < 3; ++k) activity += (uint)phase->size_weights[k] * convert_uint16(sizes[k]);
  vstore16(as_int16(activity), 0, values + phase->scratch + at);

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
  const int16 kept = select(min(size, 255), (int16)GAP_SIZE, source == INT_MIN);
  const int16 lanes = (int16)(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  vstore16(convert_uchar16(kept & (lanes < phase->columns - place.x)), 0,
           bytes + phase->target + at);
}

// Adds the sizes in the row above to the activity.
kernel void ChooseContexts(global const Phase* restrict phase, global const int* restrict values,
                           global uchar* bytes) {
  const int2 place = Place(phase);
  if (place.y >= phase->rows) return;
  const int at = place.y * phase->pitch + place.x;
  global const uchar* above = bytes + phase->target + at - phase->pitch;
  const uint16 sizes = convert_uint16(vload16(0, above - 1)) +
                       2 * convert_uint16(vload16(0, above)) +
                       convert_uint16(vload16(0, above + 1));
  const uint16 activity =
      as_uint16(vload16(0, values + phase->scratch + at)) + (uint)phase->size_weights[3] * sizes;
  // A float's exponent and first fraction bit give half-octave steps, exactly below 2^24.
  const int16 log = as_int16(convert_float16(as_int16(min(activity / 4, (uint)0xFFFFF) + 2))) >> 22;
  vstore16(convert_uchar16(min(log - 256, 23)), 0, bytes + phase->output + at);
}
