#include "server/geometry/core/block.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "kernels/base/job.h"
#include "kernels/base/vectorised.h"

namespace batten::dense {
namespace {

// The sums that a stencil makes at once.
constexpr int64_t kAbreast = 2 * kDoubleLanes;

}  // namespace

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
  Pace(50);
  starts_.push_back(start);
  weights_.insert(weights_.end(), weights.begin(), weights.end());
  ends_.push_back(weights_.size());
  inputs_ = {std::min(inputs_.first, start),
             std::max(inputs_.last, start + std::ssize(weights) - 1)};
}

BATTEN_VECTORISED void Stencils::ApplyToLine(const double* line, int64_t first_input, int64_t inner,
                                             double* out) const {
  for (size_t row = 0; row < starts_.size(); ++row, out += inner) {
    const double* in = line + (starts_[row] - first_input) * inner;
    const size_t first = row == 0 ? 0 : ends_[row - 1];
    const std::span weights(&weights_[first], ends_[row] - first);
    if (inner < kAbreast) {
      for (int64_t k = 0; k < inner; ++k) {
        double sum = 0;
        for (size_t tap = 0; tap < weights.size(); ++tap) sum += weights[tap] * in[tap * inner + k];
        out[k] = sum;
      }
      continue;
    }
    for (int64_t next = 0; next < inner; next += kAbreast) {
      const int64_t k = std::min(next, inner - kAbreast);
      Doubles low{};
      Doubles high{};
      for (const double* at = in + k; const double weight : weights) {
        low += weight * LoadDoubles(at);
        high += weight * LoadDoubles(at + kDoubleLanes);
        at += inner;
      }
      std::memcpy(out + k, &low, sizeof(low));
      std::memcpy(out + k + kDoubleLanes, &high, sizeof(high));
    }
  }
}

Block Stencils::Apply(const Block& block, int axis) const {
  IndexBox box = block.box;
  box[axis] = {first_output_, first_output_ + std::ssize(starts_) - 1};
  Block mapped(box, block.width);
  int64_t outer = 1;
  int64_t inner = block.width;
  for (int k = 0; k < 3; ++k) (k < axis ? outer : inner) *= k == axis ? 1 : box[k].size();
  const int64_t in_size = block.box[axis].size() * inner;
  const int64_t out_size = box[axis].size() * inner;
  if (inner >= kAbreast || outer < kAbreast) {
    for (int64_t line = 0; line < outer; ++line) {
      ApplyToLine(block.values.data() + line * in_size, block.box[axis].first, inner,
                  mapped.values.data() + line * out_size);
    }
    return mapped;
  }
  // Lines too narrow for a vector are interleaved.
  std::vector<double> in(kAbreast * in_size);
  std::vector<double> out(kAbreast * out_size);
  for (int64_t next = 0; next < outer; next += kAbreast) {
    const int64_t line = std::min(next, outer - kAbreast);
    const double* from = block.values.data() + line * in_size;
    for (int64_t i = 0; i < in_size; ++i) {
      for (int64_t k = 0; k < kAbreast; ++k) in[i * kAbreast + k] = from[k * in_size + i];
    }
    ApplyToLine(in.data(), block.box[axis].first, kAbreast * inner, out.data());
    double* to = mapped.values.data() + line * out_size;
    for (int64_t i = 0; i < out_size; ++i) {
      for (int64_t k = 0; k < kAbreast; ++k) to[k * out_size + i] = out[i * kAbreast + k];
    }
  }
  return mapped;
}

}  // namespace batten::dense
