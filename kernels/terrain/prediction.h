// One phase of the closed-loop interpolating wavelet transform: predicts a plane of samples from
// those already reconstructed, quantises, and picks each one's context for entropy coding. All
// arithmetic is on integers, so every device gives the same bits.

#ifndef KERNELS_TERRAIN_PREDICTION_H_
#define KERNELS_TERRAIN_PREDICTION_H_

#include <array>
#include <cstdint>
#include <limits>

#include "kernels/runtime/compute.h"

namespace batten::kernels {

inline constexpr int kPredictionTaps = 16;
// Predictions are weighted in 1/256ths.
inline constexpr int kPredictionShift = 8;
// Kernels work on this many samples at once, and may write that far past a row's end.
inline constexpr int kPredictionLanes = 16;
inline constexpr int kActivityLevels = 24;
// A source sample with no data. It takes its prediction.
inline constexpr int32_t kNoSample = std::numeric_limits<int32_t>::min();
// The residual size of such a sample: its neighbours are a little harder to predict.
inline constexpr int kGapSize = 2;

using Weights = std::array<int32_t, kPredictionTaps>;

// Samples are addressed by one index into two parallel arrays: `values` (int32), and `bytes`, which
// holds the size of each sample's quantised residual, capped at 255. The layout is shared with the
// kernel.
struct Phase {
  // The target plane, and the distance between its rows.
  int32_t columns = 0;
  int32_t rows = 0;
  int32_t pitch = 0;
  int32_t target = 0;
  // For encoding: a plane that receives residuals in `values` and activity levels in `bytes`, and a
  // plane of `values` for the kernels' own use.
  int32_t output = 0;
  int32_t scratch = 0;
  // Values lie in [0, range], and residuals are multiples of the odd `step`.
  int32_t range = 0;
  int32_t step = 1;
  // Activity is (size_weights . residual sizes + roughness) / 4, in 1/64ths of a step. The weights
  // are for taps 0-3, which must be the nearest, 4-11 and 12-15; and for the three samples above in
  // the target plane, of which the middle one counts twice. Its sizes must be 0 outside it.
  std::array<int32_t, 4> size_weights{};
  // Roughness is multiplied by this and divided by 256.
  int32_t roughness_weight = 0;
  // Where each neighbour of the first target sample is.
  std::array<int32_t, kPredictionTaps> taps{};
  // The prediction is tap 0 plus the weighted differences of the others from it.
  Weights weights{};
};

// The target plane holds the source, and receives its reconstruction and residual sizes.
absl::Status EncodePhase(Compute& compute, const Phase& phase, Buffer& values, Buffer& bytes);

// Gives a row's predictions and activity levels, each with room for whole lanes. The rows above
// must have their sizes. So a decoder takes turns at this and at entropy decoding, on the host.
void PredictRow(const Phase& phase, int row, const int32_t* values, const uint8_t* sizes,
                int32_t* predictions, uint8_t* levels);

// Compiles and runs the kernels.
absl::Status WarmUpPrediction(Compute& compute);

}  // namespace batten::kernels

#endif  // KERNELS_TERRAIN_PREDICTION_H_
