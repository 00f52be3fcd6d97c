#include "kernels/terrain/prediction.h"

#include <algorithm>
#include <bit>
#include <cstdlib>

#include "kernels/terrain/prediction.cl.h"

namespace batten::kernels {
namespace {

constexpr double kHostNanosecondsPerSample = 12;

uint32_t Magnitude(uint32_t wrapped) {
  return static_cast<int32_t>(wrapped) < 0 ? 0 - wrapped : wrapped;
}

uint8_t ActivityLevel(uint32_t activity) {
  const uint32_t shifted = std::min(activity / 4, 0xFFFFFU) + 2;
  const auto octave = static_cast<int>(std::bit_width(shifted)) - 2;
  return static_cast<uint8_t>(
      std::min<uint32_t>(2 * octave + (shifted >> octave) % 2, kActivityLevels - 1));
}

void RunSample(const Phase& phase, Direction direction, int32_t* values, uint8_t* bytes) {
  const auto base = static_cast<uint32_t>(values[phase.taps[0]]);
  std::array<uint32_t, kPredictionTaps> differences;
  uint32_t sum = 0;
  uint32_t activity = 0;
#pragma GCC unroll 16
  for (int k = 0; k < kPredictionTaps; ++k) {
    differences[k] = static_cast<uint32_t>(values[phase.taps[k]]) - base;
    sum += static_cast<uint32_t>(phase.weights[k]) * differences[k];
    activity += phase.size_weights[(k + 4) / 8] * bytes[phase.taps[k]];
  }
  const int32_t offset = static_cast<int32_t>(sum + 128) >> kPredictionShift;
  const int32_t prediction = std::clamp(static_cast<int32_t>(base + offset), 0, phase.range);

  const uint32_t total = differences[1] + differences[2] + differences[3];
  uint32_t spread = 0;
  for (int k = 0; k < 4; ++k) spread += Magnitude(4 * differences[k] - total);
  const uint32_t roughness = Magnitude(sum - 64 * total) / 16 + spread / 4;
  activity += std::min(roughness, 0x7FFFFU) * phase.roughness_weight / 256;
  bytes[phase.output] = ActivityLevel(activity);

  int32_t& sample = values[phase.target];
  if (direction == Direction::kDecode) {
    sample = prediction;
    return;
  }
  const int32_t miss = sample == kNoSample ? 0 : sample - prediction;
  const int32_t size = (std::abs(miss) + phase.step / 2) / phase.step;
  const int32_t residual = miss < 0 ? -size : size;
  values[phase.output] = residual;
  sample = std::clamp(prediction + residual * phase.step, 0, phase.range);
  bytes[phase.target] = static_cast<uint8_t>(std::min(size, 255));
}

}  // namespace

void RunPhaseReference(const Phase& phase, Direction direction, int32_t* values, uint8_t* bytes) {
  const Phase local = phase;  // Cannot alias the arrays, so it stays in registers.
  for (int row = 0; row < local.rows; ++row) {
    for (int at = row * local.pitch; at < row * local.pitch + local.columns; ++at) {
      RunSample(local, direction, values + at, bytes + at);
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
  constexpr int kSide = 128;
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
