#include "kernels/terrain/prediction.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <numeric>

#include "kernels/base/vectorised.h"
#include "kernels/terrain/prediction.cl.h"

namespace batten::kernels {
namespace {

constexpr double kHostNanosecondsPerSample = 4;
// A row is taken in runs, a step at a time for all their samples, so that the compiler vectorises.
constexpr int kRun = 256;

[[gnu::always_inline]] inline uint32_t Magnitude(uint32_t wrapped) {
  return static_cast<int32_t>(wrapped) < 0 ? 0 - wrapped : wrapped;
}

// Weights, counted for each tap, add up to under 257, so the sums fit.
[[gnu::always_inline]] inline void WeighSizes(const Phase& phase, int count, const uint8_t* sizes,
                                              uint16_t* __restrict weighed) {
  const uint8_t* above = sizes + phase.target - phase.pitch;
  for (int i = 0; i < count; ++i) {
    std::array<uint16_t, 4> sums = {
        0, 0, 0, static_cast<uint16_t>(above[i - 1] + 2 * above[i] + above[i + 1])};
#pragma GCC unroll 16
    for (int k = 0; k < kPredictionTaps; ++k) sums[(k + 4) / 8] += (sizes + phase.taps[k])[i];
    uint16_t total = 0;
    for (int k = 0; k < 4; ++k) total += static_cast<uint16_t>(phase.size_weights[k]) * sums[k];
    weighed[i] = total;
  }
}

// The weighted differences of the taps from the first.
[[gnu::always_inline]] inline void WeighValues(const Phase& phase, int count,
                                               const uint32_t* values, uint32_t* __restrict sums) {
  const int32_t first = -std::accumulate(phase.weights.begin() + 1, phase.weights.end(), 0);
  std::fill_n(sums, count, 0);
  for (int half = 0; half < kPredictionTaps; half += 8) {
    std::array<const uint32_t*, 8> taps{};
    std::array<uint32_t, 8> weights{};
    for (int k = 0; k < 8; ++k) {
      taps[k] = values + phase.taps[half + k];
      weights[k] = half + k == 0 ? first : phase.weights[half + k];
    }
    for (int i = 0; i < count; ++i) {
      for (int k = 0; k < 8; ++k) sums[i] += weights[k] * taps[k][i];
    }
  }
}

BATTEN_VECTORISED void PredictRun(const Phase& phase, int count, const uint32_t* values,
                                  const uint8_t* sizes, int32_t* __restrict predictions,
                                  uint8_t* __restrict levels) {
  std::array<uint16_t, kRun> weighed_sizes;
  std::array<uint32_t, kRun> sums;
  WeighSizes(phase, count, sizes, weighed_sizes.data());
  WeighValues(phase, count, values, sums.data());
  const std::array nearest = {values + phase.taps[0], values + phase.taps[1],
                              values + phase.taps[2], values + phase.taps[3]};
  const auto difference = [&](int k, int i) { return nearest[k][i] - nearest[0][i]; };
  const int32_t range = phase.range;
  const uint32_t roughness_weight = phase.roughness_weight;
  for (int i = 0; i < count; ++i) {
    const int32_t offset = static_cast<int32_t>(sums[i] + 128) >> kPredictionShift;
    predictions[i] = std::min(std::max(static_cast<int32_t>(nearest[0][i] + offset), 0), range);
    const uint32_t total = difference(1, i) + difference(2, i) + difference(3, i);
    uint32_t spread = 0;
    for (int k = 0; k < 4; ++k) spread += Magnitude(4 * difference(k, i) - total);
    const uint32_t roughness = Magnitude(sums[i] - 64 * total) / 32 + 3 * spread / 8;
    const uint32_t activity =
        weighed_sizes[i] + std::min(roughness, 0x7FFFFU) * roughness_weight / 256;
    sums[i] = std::min(activity / 4, 0xFFFFFU) + 2;
  }
  // A float's exponent and first fraction bit give half-octave steps, exactly below 2^24.
  for (int i = 0; i < count; i += kFloatLanes) {
    const Floats activities = __builtin_convertvector(LoadLanes<Ints>(&sums[i]), Floats);
    std::memcpy(&sums[i], &activities, sizeof(activities));
  }
  for (int i = 0; i < count; ++i)
    levels[i] = static_cast<uint8_t>(std::min((sums[i] >> 22) - 256, kActivityLevels - 1U));
}

// Division by a reciprocal is exact here: the half keeps the quotient clear of whole numbers.
BATTEN_VECTORISED void Quantise(Phase phase, int32_t* __restrict samples,
                                int32_t* __restrict residuals, uint8_t* __restrict sizes) {
  for (int i = 0; i < phase.columns; ++i) {
    const int32_t prediction = residuals[i];
    const int32_t sample = samples[i];
    const bool gap = sample == kNoSample;
    const int32_t miss = (gap ? prediction : sample) - prediction;
    const auto size =
        static_cast<int32_t>((std::abs(miss) + 0.5 * phase.step) * (1.0 / phase.step));
    residuals[i] = miss < 0 ? -size : size;
    samples[i] = std::min(std::max(prediction + residuals[i] * phase.step, 0), phase.range);
    sizes[i] = static_cast<uint8_t>(gap ? kGapSize : std::min(size, 255));
  }
}

void EncodeOnHost(const Phase& phase, int32_t* values, uint8_t* bytes) {
  for (int row = 0; row < phase.rows; ++row) {
    const int output = phase.output + row * phase.pitch;
    const int target = phase.target + row * phase.pitch;
    PredictRow(phase, row, values, bytes, values + output, bytes + output);
    Quantise(phase, values + target, values + output, bytes + target);
  }
}

}  // namespace

void PredictRow(const Phase& phase, int row, const int32_t* values, const uint8_t* sizes,
                int32_t* predictions, uint8_t* levels) {
  const int padded = (phase.columns + kPredictionLanes - 1) / kPredictionLanes * kPredictionLanes;
  for (int column = 0; column < padded; column += kRun) {
    const int at = row * phase.pitch + column;
    PredictRun(phase, std::min(kRun, padded - column),
               reinterpret_cast<const uint32_t*>(values + at), sizes + at, predictions + column,
               levels + column);
  }
}

absl::Status EncodePhase(Compute& compute, const Phase& phase, Buffer& values, Buffer& bytes) {
  const auto reference = [&] {
    EncodeOnHost(phase, values.as<int32_t>().data(), bytes.as<uint8_t>().data());
  };
  const auto launch = [&]() -> absl::Status {
    const Buffer description = compute.Copy<Phase>({&phase, 1});
    const size_t items = (phase.columns + kPredictionLanes - 1) / kPredictionLanes * phase.rows;
    return compute.Run(
        kPredictionSource, "",
        {{.kernel = "Quantise",
          .items = {items, 1},
          .arguments = {Argument::In(description), Argument::InOut(values), Argument::In(bytes)}},
         {.kernel = "ChooseContexts",
          .items = {items, 1},
          .arguments = {Argument::Resident(description), Argument::Resident(values),
                        Argument::Out(bytes)}}});
  };
  return compute.Dispatch(kHostNanosecondsPerSample * phase.columns * phase.rows, reference,
                          launch);
}

absl::Status WarmUpPrediction(Compute& compute) {
  constexpr int kSide = 256;
  constexpr int kPlane = kSide * kSide;
  Buffer values = compute.Acquire<int32_t>(size_t{4} * kPlane);
  Buffer bytes = compute.Acquire<uint8_t>(size_t{3} * kPlane);
  std::ranges::fill(values.as<int32_t>(), 0);
  std::ranges::fill(bytes.as<uint8_t>(), 0);
  const Phase phase{.columns = kSide,
                    .rows = kSide,
                    .pitch = kSide,
                    .target = kPlane,
                    .output = 2 * kPlane,
                    .scratch = 3 * kPlane};
  return EncodePhase(compute, phase, values, bytes);
}

}  // namespace batten::kernels
