// One step of a separable transform: a filter bank or an 8 x 8 matrix, along one axis of an array.
// Kernels and references do the same operations in the same order without fused multiply-add, so
// they give the same bits.

#ifndef KERNELS_WAVELET_PASSES_H_
#define KERNELS_WAVELET_PASSES_H_

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/runtime/compute.h"

namespace batten::kernels {

// The size of an array of doubles, whose last axis varies fastest. Unused axes come first, as 1.
using Extent = std::array<int, 3>;

inline size_t CountOf(const Extent& extent) {
  return static_cast<size_t>(extent[0]) * extent[1] * extent[2];
}

// The weights of the inputs from `first` places after the output's own.
struct Taps {
  int first = 0;
  std::vector<double> weights;

  int last() const { return first + static_cast<int>(weights.size()) - 1; }
  double At(int place) const {
    return place >= first && place <= last() ? weights[place - first] : 0;
  }
};

// How a line goes on past its ends.
enum class Border : uint8_t {
  // The last sample of a line of odd length passes to the coarse values unfiltered.
  kPeriodic,
  // Mirrored about the end samples, for symmetric filters of odd length.
  kWholeSample,
  // Mirrored half a sample further out, for those of even length. Their details change sign.
  kHalfSample,
};

// Along a line, coarse values belong to the even places and details to the odd ones. They are
// stored apart, coarse values first: analysis writes that form, and synthesis reads it.
struct FilterPass {
  Extent array{};
  // The corner of the array to work on. Its length along `axis` must be at least 2.
  Extent region{};
  int axis = 2;
  bool synthesis = false;
  Border border = Border::kPeriodic;
  // For outputs at even and at odd places.
  std::array<Taps, 2> taps;
};

// Applies `matrix` to each run of 8 along an axis whose length is a multiple of 8. Analysis stores
// all the runs' first results, then all their second, and so on; synthesis reads that form.
struct BlockPass {
  Extent array{};
  int axis = 2;
  bool synthesis = false;
  std::array<double, 64> matrix{};
};

// `in` and `out` both have the array's size.
absl::Status RunPass(Compute& compute, const FilterPass& pass, const Buffer& in, Buffer& out);
absl::Status RunPass(Compute& compute, const BlockPass& pass, const Buffer& in, Buffer& out);

// The plain C++ forms of the kernels.
void RunPassReference(const FilterPass& pass, const double* in, double* out);
void RunPassReference(const BlockPass& pass, const double* in, double* out);

}  // namespace batten::kernels

#endif  // KERNELS_WAVELET_PASSES_H_
