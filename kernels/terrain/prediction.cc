#include "kernels/terrain/prediction.h"

#include <algorithm>
#include <bit>
#include <cstdlib>

#include "kernels/base/vectorised.h"
#include "kernels/terrain/prediction.cl.h"

namespace batten::kernels {
namespace {

constexpr double kHostNanosecondsPerSample = 4;

uint32_t Magnitude(uint32_t wrapped) {
  const uint32_t sign = 0 - (wrapped >> 31);
  return (wrapped ^ sign) - sign;
}

// Works on part of a row, a step at a time for all its samples, so that the compiler can vectorise.
constexpr int kRun = 64;

BATTEN_VECTORISED void Predict(const Phase& phase, int count, const int32_t* values,
                               const uint8_t* sizes, int32_t* __restrict predictions,
                               uint8_t* __restrict levels) {
  const auto tap = [&](int k) { return reinterpret_cast<const uint32_t*>(values + phase.taps[k]); };
  const std::array nearest = {tap(0), tap(1), tap(2), tap(3)};
  const auto difference = [&](int k, int i) { return nearest[k][i] - nearest[0][i]; };
  const int32_t range = phase.range;
  const uint32_t roughness_weight = phase.roughness_weight;
  std::array<uint32_t, kRun> sums{};
  std::array<uint32_t, kRun> activities{};
  for (int k = 0; k < kPredictionTaps; ++k) {
    const uint32_t* neighbours = tap(k);
    const uint8_t* neighbour_sizes = sizes + phase.taps[k];
    const uint32_t weight = phase.weights[k];
    const uint32_t size_weight = phase.size_weights[(k + 4) / 8];
    for (int i = 0; i < count; ++i) sums[i] += weight * (neighbours[i] - nearest[0][i]);
    for (int i = 0; i < count; ++i) activities[i] += size_weight * neighbour_sizes[i];
  }
  for (int i = 0; i < count; ++i) {
    const int32_t offset = static_cast<int32_t>(sums[i] + 128) >> kPredictionShift;
    predictions[i] = std::min(std::max(static_cast<int32_t>(nearest[0][i] + offset), 0), range);
    const uint32_t total = difference(1, i) + difference(2, i) + difference(3, i);
    uint32_t spread = 0;
    for (int k = 0; k < 4; ++k) spread += Magnitude(4 * difference(k, i) - total);
    const uint32_t roughness = Magnitude(sums[i] - 64 * total) / 16 + spread / 4;
    const uint32_t activity =
        activities[i] + std::min(roughness, 0x7FFFFU) * roughness_weight / 256;
    // A float's exponent and first fraction bit give half-octave steps, exactly below 2^24.
    const auto shifted =
        static_cast<float>(static_cast<int32_t>(std::min(activity / 4, 0xFFFFFU) + 2));
    levels[i] = static_cast<uint8_t>(
        std::min((std::bit_cast<int32_t>(shifted) >> 22) - 256, kActivityLevels - 1));
  }
}

void Quantise(const Phase& phase, int count, const int32_t* predictions, int32_t* values,
              uint8_t* sizes) {
  for (int i = 0; i < count; ++i) {
    int32_t& sample = values[phase.target + i];
    const int32_t miss = sample == kNoSample ? 0 : sample - predictions[i];
    const int32_t size = (std::abs(miss) + phase.step / 2) / phase.step;
    const int32_t residual = miss < 0 ? -size : size;
    values[phase.output + i] = residual;
    sample = std::clamp(predictions[i] + residual * phase.step, 0, phase.range);
    sizes[phase.target + i] = static_cast<uint8_t>(std::min(size, 255));
  }
}

}  // namespace

void RunPhaseReference(const Phase& phase, Direction direction, int32_t* values, uint8_t* bytes) {
  const Phase local = phase;  // Cannot alias the arrays, so it stays in registers.
  std::array<int32_t, kRun> predictions;
  for (int row = 0; row < local.rows; ++row) {
    for (int column = 0; column < local.columns; column += kRun) {
      const int at = row * local.pitch + column;
      const int count = std::min(kRun, local.columns - column);
      Predict(local, count, values + at, bytes + at, predictions.data(), bytes + local.output + at);
      if (direction == Direction::kEncode) {
        Quantise(local, count, predictions.data(), values + at, bytes + at);
      } else {
        std::copy_n(predictions.begin(), count, values + local.target + at);
      }
    }
  }
}

absl::Status RunPhase(Compute& compute, const Phase& phase, Direction direction, Buffer& values,
                      Buffer& bytes) {
  if (!compute.ShouldOffload(kHostNanosecondsPerSample * phase.columns * phase.rows)) {
    RunPhaseReference(phase, direction, values.as<int32_t>().data(), bytes.as<uint8_t>().data());
    return absl::OkStatus();
  }
  const Buffer description = compute.Copy<Phase>({&phase, 1});
  const size_t vectors = (phase.columns + kPredictionLanes - 1) / kPredictionLanes;
  return compute.Run(kPredictionSource, "",
                     {{.kernel = "RunPhase",
                       .items = {vectors * phase.rows, 1},
                       .arguments = {Argument::In(description),
                                     Argument::Value(int32_t{direction == Direction::kEncode}),
                                     Argument::InOut(values), Argument::InOut(bytes)}}});
}

absl::Status WarmUpPrediction(Compute& compute) {
  constexpr int kSide = 256;
  constexpr int kPlane = kSide * kSide;
  Buffer values = compute.Acquire<int32_t>(size_t{3} * kPlane);
  Buffer bytes = compute.Acquire<uint8_t>(size_t{3} * kPlane);
  std::ranges::fill(values.as<int32_t>(), 0);
  std::ranges::fill(bytes.as<uint8_t>(), 0);
  const Phase phase{
      .columns = kSide, .rows = kSide, .pitch = kSide, .target = kPlane, .output = 2 * kPlane};
  return RunPhase(compute, phase, Direction::kDecode, values, bytes);
}

}  // namespace batten::kernels
