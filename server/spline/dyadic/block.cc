#include "server/spline/dyadic/block.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "kernels/base/vectorised.h"

namespace batten::dyadic {

double NormOf(std::span<const double> point) {
  double squares = 0;
  for (const double value : point) squares += value * value;
  return std::sqrt(squares);
}

Block Block::Cut(const IndexBox& part) const {
  Block cut(part, width);
  ForEachIn(part, [&](const Index& index) { std::ranges::copy(At(index), cut.At(index).begin()); });
  return cut;
}

double Block::MaxNorm() const {
  double largest = 0;
  for (size_t i = 0; i < values.size(); i += width) {
    double squares = 0;
    for (int k = 0; k < width; ++k) squares += values[i + k] * values[i + k];
    largest = std::max(largest, squares);
  }
  return std::sqrt(largest);
}

void Stencils::Add(int64_t start, std::span<const double> weights) {
  starts_.push_back(start);
  weights_.insert(weights_.end(), weights.begin(), weights.end());
  ends_.push_back(weights_.size());
  inputs_ = {std::min(inputs_.first, start),
             std::max(inputs_.last, start + std::ssize(weights) - 1)};
}

BATTEN_VECTORISED Block Stencils::Apply(const Block& block, int axis) const {
  constexpr int64_t kTwoVectors = 2 * kDoubleLanes;
  IndexBox box = block.box;
  box[axis] = {first_output_, first_output_ + std::ssize(starts_) - 1};
  Block mapped(box, block.width);
  int64_t outer = 1;
  int64_t inner = block.width;
  for (int k = 0; k < 3; ++k) (k < axis ? outer : inner) *= k == axis ? 1 : box[k].size();
  double* out = mapped.values.data();
  for (int64_t line = 0; line < outer; ++line) {
    for (size_t row = 0; row < starts_.size(); ++row, out += inner) {
      const double* in =
          block.values.data() +
          (line * block.box[axis].size() + starts_[row] - block.box[axis].first) * inner;
      const size_t first = row == 0 ? 0 : ends_[row - 1];
      const std::span weights(&weights_[first], ends_[row] - first);
      int64_t k = 0;
      for (; k + kTwoVectors <= inner; k += kTwoVectors) {
        std::array<Doubles, 2> sums{};
        for (const double* at = in + k; const double weight : weights) {
          sums[0] += weight * LoadDoubles(at);
          sums[1] += weight * LoadDoubles(at + kDoubleLanes);
          at += inner;
        }
        std::memcpy(out + k, sums.data(), sizeof(sums));
      }
      for (; k < inner; ++k) {
        double sum = 0;
        for (size_t tap = 0; tap < weights.size(); ++tap) sum += weights[tap] * in[tap * inner + k];
        out[k] = sum;
      }
    }
  }
  return mapped;
}

}  // namespace batten::dyadic
