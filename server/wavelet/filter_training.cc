#include "server/wavelet/filter_training.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

#include "kernels/base/vectorised.h"

namespace batten::wavelet {
namespace {

constexpr int kTaps = kernels::kPredictionTaps;
constexpr int kFree = kTaps - 1;
constexpr int kMostExamples = 3000;
constexpr int kLeastExamples = 512;
constexpr double kStoredBits = 8 * kFree;
constexpr float kOne = 1 << kernels::kPredictionShift;

// A sample, then its neighbours after the first, as differences from that first one in steps.
using Example = std::array<float, kTaps>;
using Weights = std::array<int32_t, kTaps>;

std::vector<Example> Gather(const kernels::Phase& phase, const int32_t* values, int stride) {
  std::vector<Example> examples;
  examples.reserve(phase.columns * phase.rows / stride + 1);
  Weights places = phase.taps;
  places[0] = phase.target;
  const float per_step = 1.0F / static_cast<float>(phase.step);
  for (int row = 0, column = 0; row < phase.rows; ++row, column -= phase.columns) {
    for (; column < phase.columns; column += stride) {
      const int32_t* at = values + (row * phase.pitch + column);
      if (at[phase.target] == kernels::kNoSample) continue;
      Example& example = examples.emplace_back();
      for (int k = 0; k < kTaps; ++k)
        example[k] = static_cast<float>(int64_t{at[places[k]]} - at[phase.taps[0]]) * per_step;
    }
  }
  return examples;
}

BATTEN_VECTORISED std::vector<float> Misses(const std::vector<Example>& examples,
                                            const Weights& weights) {
  Example factors = {1};
  for (int k = 1; k < kTaps; ++k) factors[k] = static_cast<float>(-weights[k]) / kOne;
  std::vector<float> misses(examples.size());
  for (size_t i = 0; i < examples.size(); ++i) {
    std::array<float, 4> sums{};
    for (int k = 0; k < kTaps; ++k) sums[k % 4] += factors[k] * examples[i][k];
    misses[i] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }
  return misses;
}

// About the bits that these misses take to code. Those within half a step are free.
double Cost(const std::vector<float>& misses) {
  int64_t logarithms = 0;  // A float's bits are close to its logarithm.
  for (const float miss : misses) {
    const float square = std::min(miss * miss, 1e15F);
    logarithms += std::bit_cast<int32_t>(1 + 16 * square * square / (0.25F + square));
  }
  return static_cast<double>(logarithms) * 0x1p-24;
}

// The weighted products of the examples with each other, with the miss in the sample's place. Large
// misses cost only their logarithm, so they get less say than in plain least squares.
BATTEN_VECTORISED std::array<Example, kTaps> Products(const std::vector<Example>& examples,
                                                      const std::vector<float>& misses) {
  float usual = 0.5;
  for (const float miss : misses) usual += std::abs(miss) / static_cast<float>(misses.size());
  std::array<Example, kTaps> products{};
  for (size_t i = 0; i < examples.size(); ++i) {
    const float say = 1 / (usual + std::abs(misses[i]));
    for (int row = 0; row < kTaps; ++row) {
      const float factor = say * say * (row == 0 ? misses[i] : examples[i][row]);
#pragma GCC unroll 1
      for (int k = 0; k < kTaps; ++k) products[row][k] += factor * examples[i][k];
    }
  }
  return products;
}

}  // namespace

std::optional<Weights> TrainWeights(const kernels::Phase& phase, const int32_t* values) {
  const int samples = phase.columns * phase.rows;
  if (samples < kLeastExamples) return std::nullopt;
  const int stride = (samples / kMostExamples) | 1;  // Odd, so as not to keep to a few columns.
  const std::vector<Example> examples = Gather(phase, values, stride);
  if (examples.size() < kLeastExamples / 2) return std::nullopt;
  const std::vector<float> misses = Misses(examples, phase.weights);
  const std::array<Example, kTaps> products = Products(examples, misses);
  Eigen::Matrix<double, kTaps, kTaps> system;
  for (int row = 0; row < kTaps; ++row) {
    for (int k = 0; k < kTaps; ++k) system(row, k) = products[row][k];
  }
  Eigen::Matrix<double, kFree, kFree> normal = system.bottomRightCorner<kFree, kFree>();
  normal.diagonal().array() += 1e-5 * normal.diagonal().maxCoeff() + 1;
  const Eigen::Matrix<double, kFree, 1> change =
      normal.ldlt().solve(system.row(0).tail<kFree>().transpose());
  if (!change.allFinite()) return std::nullopt;

  // Rounding errors are carried on, so that the weights' sum, which a slope multiplies, holds.
  Weights trained = phase.weights;
  double carried = 0;
  for (int k = kFree; k > 0; --k) {
    const double exact = std::clamp(change[k - 1], -4.0, 4.0) * kOne + carried;
    trained[k] += static_cast<int32_t>(std::lround(exact));
    carried = exact - std::round(exact);
  }
  // Fitting also gains about a bit for each weight on the examples alone, which is no saving.
  const double saved = (Cost(misses) - Cost(Misses(examples, trained)) - kFree) * stride;
  return saved > kStoredBits ? std::optional(trained) : std::nullopt;
}

}  // namespace batten::wavelet
