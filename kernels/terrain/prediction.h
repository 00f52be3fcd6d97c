// One phase of the closed-loop interpolating wavelet transform: predicts a plane of samples from
// those already reconstructed, picks each one's context for entropy coding, and when encoding,
// quantises. All arithmetic is on integers, so every device gives the same bits.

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

// Samples are addressed by one index into two parallel arrays: `values` (int32), and `bytes`, which
// holds the size of each sample's quantised residual, capped at 255. The layout is shared with the
// kernel.
struct Phase {
  // The target plane, and the distance between its rows.
  int32_t columns = 0;
  int32_t rows = 0;
  int32_t pitch = 0;
  int32_t target = 0;
  // A plane that receives activity levels in `bytes` and, when encoding, residuals in `values`.
  int32_t output = 0;
  // Values lie in [0, range], and residuals are multiples of the odd `step`.
  int32_t range = 0;
  int32_t step = 1;
  // Activity is (size_weights . residual sizes + roughness) / 4, in 1/64ths of a step. The weights
  // are for taps 0-3, which must be the nearest, 4-11 and 12-15.
  std::array<int32_t, 3> size_weights{};
  // Roughness is multiplied by this and divided by 256.
  int32_t roughness_weight = 0;
  // Where each neighbour of the first target sample is.
  std::array<int32_t, kPredictionTaps> taps{};
  // The prediction is tap 0 plus the weighted differences of the others from it.
  std::array<int32_t, kPredictionTaps> weights{};
};

enum class Direction : uint8_t {
  // The target plane holds the source, and receives its reconstruction and residual sizes.
  kEncode,
  // The target plane receives the predictions.
  kDecode,
};

absl::Status RunPhase(Compute& compute, const Phase& phase, Direction direction, Buffer& values,
                      Buffer& bytes);

// The plain C++ form of the kernel.
void RunPhaseReference(const Phase& phase, Direction direction, int32_t* values, uint8_t* bytes);

// Compiles and runs the kernels.
absl::Status WarmUpPrediction(Compute& compute);

}  // namespace batten::kernels

#endif  // KERNELS_TERRAIN_PREDICTION_H_
