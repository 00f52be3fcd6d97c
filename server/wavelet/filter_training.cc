#include "server/wavelet/filter_training.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>

namespace batten::wavelet {
namespace {

constexpr int kFree = kernels::kPredictionTaps - 1;
constexpr int kMostExamples = 4096;
constexpr int kLeastExamples = 512;
constexpr double kStoredBits = 8 * kFree;
constexpr float kOne = 1 << kernels::kPredictionShift;

using Weights = Eigen::Matrix<float, kFree, 1>;
using Examples = Eigen::Matrix<float, Eigen::Dynamic, kFree>;

// About the bits that these misses, in steps, take to code. Those within half a step are free.
double Cost(const Eigen::ArrayXf& misses) {
  const Eigen::ArrayXf squares = misses.square();
  return (1 + 16 * squares.square() / (0.25F + squares)).log().sum() / (2 * std::numbers::ln2);
}

}  // namespace

std::optional<std::array<int32_t, kernels::kPredictionTaps>> TrainWeights(
    const kernels::Phase& phase, const int32_t* values) {
  const int samples = phase.columns * phase.rows;
  if (samples < kLeastExamples) return std::nullopt;
  const int stride = (samples / kMostExamples) | 1;  // Odd, so as not to keep to a few columns.
  Examples inputs(samples / stride + 1, kFree);
  Eigen::VectorXf targets(inputs.rows());
  const float per_step = 1.0F / static_cast<float>(phase.step);
  Eigen::Index count = 0;
  for (int i = 0; i < samples; i += stride) {
    const int32_t* at = values + (i / phase.columns * phase.pitch + i % phase.columns);
    if (at[phase.target] == kernels::kNoSample) continue;
    const auto from_base = [&](int index) {
      return static_cast<float>(int64_t{at[index]} - at[phase.taps[0]]) * per_step;
    };
    for (int k = 0; k < kFree; ++k) inputs(count, k) = from_base(phase.taps[k + 1]);
    targets[count++] = from_base(phase.target);
  }
  if (count < kLeastExamples / 2) return std::nullopt;
  inputs.conservativeResize(count, kFree);
  targets.conservativeResize(count);

  Weights weights;
  for (int k = 0; k < kFree; ++k) weights[k] = static_cast<float>(phase.weights[k + 1]) / kOne;
  const Eigen::VectorXf misses = targets - inputs * weights;
  // Large misses cost only their logarithm, so they get less say than in plain least squares.
  const Eigen::ArrayXf say = (0.5F + misses.cwiseAbs().mean() + misses.array().abs()).inverse();
  const Examples scaled = inputs.array().colwise() * say;
  Eigen::Matrix<double, kFree, kFree> normal;
  for (int i = 0; i < kFree; ++i) {
    for (int j = 0; j <= i; ++j) normal(i, j) = normal(j, i) = scaled.col(i).dot(scaled.col(j));
  }
  normal.diagonal().array() += 1e-5 * normal.diagonal().maxCoeff() + 1;
  const Weights pull = scaled.transpose() * (misses.array() * say).matrix();
  weights += normal.ldlt().solve(pull.cast<double>()).cast<float>();
  if (!weights.allFinite()) return std::nullopt;

  // Rounding errors are carried on, so that the weights' sum, which a slope multiplies, holds.
  std::array<int32_t, kernels::kPredictionTaps> trained = phase.weights;
  float carried = 0;
  for (int k = kFree - 1; k >= 0; --k) {
    const float exact = std::clamp(weights[k], -4.0F, 4.0F) * kOne + carried;
    trained[k + 1] = static_cast<int32_t>(std::lround(exact));
    carried = exact - static_cast<float>(trained[k + 1]);
    weights[k] = static_cast<float>(trained[k + 1]) / kOne;
  }
  // Fitting also gains about a bit for each weight on the examples alone, which is no saving.
  const double saved = (Cost(misses) - Cost(targets - inputs * weights) - kFree) * stride;
  return saved > kStoredBits ? std::optional(trained) : std::nullopt;
}

}  // namespace batten::wavelet
