#include "server/geometry/wavelet/filter_training.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <span>

#include "kernels/base/vectorised.h"

namespace batten::wavelet {
namespace {

constexpr int kTaps = kernels::kPredictionTaps;
constexpr int kFree = kTaps - 1;
constexpr int kEnoughExamples = 20000;
constexpr int kLeastExamples = 1024;
// Less than the weights take, since finer levels start from them.
constexpr double kLeastSavedBits = 3 * kFree;
constexpr float kOne = 1 << kernels::kPredictionShift;

using kernels::Weights;
using Wrapping = uint32_t __attribute__((vector_size(sizeof(Ints))));

// Examples side by side: a sample, then its neighbours after the first, as differences from that
// first one in steps. Lanes with no sample are 0.
struct Examples {
  std::array<Floats, kTaps> terms;
  Floats miss;
};

// Fills `all` from the middle row of every `stride`, and returns the number of samples in them.
BATTEN_VECTORISED int Gather(const kernels::Phase& phase, const int32_t* values, int stride,
                             std::span<Examples> all) {
  Weights places = phase.taps;
  places[0] = phase.target;
  const float per_step = 1.0F / static_cast<float>(phase.step);
  Ints counts{};
  auto next = all.begin();
  for (int row = stride / 2; row < phase.rows; row += stride) {
    for (int column = 0; column < phase.columns; column += kFloatLanes) {
      const int32_t* at = values + (row * phase.pitch + column);
      const Ints wanted = (LoadLanes<Ints>(at + phase.target) != kernels::kNoSample) &
                          (kLaneNumbers < phase.columns - column);
      counts -= wanted;
      const auto first = LoadLanes<Wrapping>(at + phase.taps[0]);
      Examples& examples = *next++;
      for (int k = 0; k < kTaps; ++k) {
        const auto rise = reinterpret_cast<Ints>(LoadLanes<Wrapping>(at + places[k]) - first);
        examples.terms[k] = __builtin_convertvector(rise & wanted, Floats) * per_step;
      }
    }
  }
  return SumOfLanes(counts);
}

struct Misses {
  // About what they take to code, plus a constant. Those within half a step are free.
  double bits;
  double sum;
};

// Also sets each example's miss.
BATTEN_VECTORISED Misses Predict(std::span<Examples> all, const Weights& weights) {
  std::array<float, kTaps> factors{};
  for (int k = 1; k < kTaps; ++k) factors[k] = static_cast<float>(weights[k]) / kOne;
  Ints logarithms{};  // A float's bits are close to its logarithm.
  Floats sums{};
  for (Examples& examples : all) {
    Floats miss = examples.terms[0];
    for (int k = 1; k < kTaps; ++k) miss -= factors[k] * examples.terms[k];
    examples.miss = miss;
    sums += miss < 0 ? -miss : miss;
    const Floats square = miss * miss < 1e15F ? miss * miss : 1e15F;
    logarithms += reinterpret_cast<Ints>(1 + 16 * square * square / (0.25F + square)) >> 16;
  }
  return {SumOfLanes(logarithms) * 0x1p-8, SumOfLanes(sums)};
}

// The lower half of the weighted products of the terms with each other, with the miss in the
// sample's place. Large misses cost only their logarithm, so they get less say than in plain least
// squares.
BATTEN_VECTORISED Eigen::Matrix<double, kTaps, kTaps> Products(std::span<const Examples> all,
                                                               float usual_miss) {
  constexpr size_t kTogether = 4;  // To load and store each sum less often.
  std::array<std::array<Floats, kTaps>, kTaps> sums{};
  for (size_t first = 0; first < all.size(); first += kTogether) {
    std::array<std::array<Floats, kTaps>, kTogether> terms{};
    for (size_t i = 0; i < std::min(kTogether, all.size() - first); ++i) {
      const auto& [own, miss] = all[first + i];
      const Floats say = 1 / (usual_miss + (miss < 0 ? -miss : miss));
      for (int k = 0; k < kTaps; ++k) terms[i][k] = say * (k == 0 ? miss : own[k]);
    }
#pragma GCC unroll 16
    for (int row = 0; row < kTaps; ++row) {
      for (int k = 0; k <= row; ++k) {
        sums[row][k] += (terms[0][row] * terms[0][k] + terms[1][row] * terms[1][k]) +
                        (terms[2][row] * terms[2][k] + terms[3][row] * terms[3][k]);
      }
    }
  }
  Eigen::Matrix<double, kTaps, kTaps> products;
  for (int row = 0; row < kTaps; ++row) {
    for (int k = 0; k < kTaps; ++k) products(row, k) = SumOfLanes(sums[row][k]);
  }
  return products;
}

}  // namespace

std::optional<Weights> TrainWeights(kernels::Compute& compute, const kernels::Phase& phase,
                                    const int32_t* values) {
  const int samples = phase.columns * phase.rows;
  if (samples < kLeastExamples) return std::nullopt;
  const int stride = std::max(samples / kEnoughExamples, 1);
  const size_t rows = (phase.rows - stride / 2 + stride - 1) / stride;
  // From the pool: malloc would leave gaps between large aligned blocks, and never use them again.
  kernels::Buffer room =
      compute.Acquire<Examples>(rows * ((phase.columns + kFloatLanes - 1) / kFloatLanes));
  const std::span<Examples> examples = room.as<Examples>();
  const int count = Gather(phase, values, stride, examples);
  if (count < kLeastExamples / 2) return std::nullopt;
  const Misses before = Predict(examples, phase.weights);
  const Eigen::Matrix<double, kTaps, kTaps> system =
      Products(examples, static_cast<float>(2 + 2 * before.sum / count));
  Eigen::Matrix<double, kFree, kFree> normal = system.bottomRightCorner<kFree, kFree>();
  normal.diagonal().array() += 1e-6 * normal.diagonal().maxCoeff() + 0.02;
  const auto factor = normal.llt();
  const Eigen::Matrix<double, kFree, 1> change = factor.solve(system.col(0).tail<kFree>()) * kOne;
  if (factor.info() != Eigen::Success || !change.allFinite()) return std::nullopt;

  // Babai's rounding: each weight makes up for the rounding of those before it.
  Weights trained = phase.weights;
  Eigen::Matrix<double, kFree, 1> errors;
  for (int k = kFree - 1; k >= 0; --k) {
    double best = change[k];
    for (int j = k + 1; j < kFree; ++j)
      best -= factor.matrixLLT()(j, k) / factor.matrixLLT()(k, k) * errors[j];
    const double rounded = std::round(std::clamp<double>(best, -4 * kOne, 4 * kOne));
    errors[k] = rounded - change[k];
    trained[k + 1] += static_cast<int32_t>(rounded);
  }
  // Fitting also gains about a bit for each weight on the examples alone, which is no saving.
  const double saved = (before.bits - Predict(examples, trained).bits - kFree) * stride;
  return saved > kLeastSavedBits ? std::optional(trained) : std::nullopt;
}

}  // namespace batten::wavelet
