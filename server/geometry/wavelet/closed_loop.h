// The closed-loop interpolating wavelet codec: four-point subdivision with subsampling as its
// decimation, quantised inside the loop, so that the error bound holds by construction.
//
// A grid starts as its first sample, and the spacing is halved until it is 1. Each new sample is
// predicted from those already reconstructed, and its residual is entropy coded.

#ifndef SERVER_GEOMETRY_WAVELET_CLOSED_LOOP_H_
#define SERVER_GEOMETRY_WAVELET_CLOSED_LOOP_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "kernels/terrain/prediction.h"

namespace batten::wavelet {

inline constexpr int32_t kMaxRange = (1 << 29) - 1;
// Level n has a spacing of 2^n. Segment 0 holds level kSegments - 1 and all coarser ones; each
// later segment holds the next finer level.
inline constexpr int kSegments = 4;

// A grid of integers in [0, range], to be coded to within (step - 1) / 2.
struct IntegerGrid {
  int columns = 0;
  int rows = 0;
  // At most kMaxRange.
  int32_t range = 0;
  // Odd, and at most kMaxRange.
  int32_t step = 1;
};

// The samples along a side of `cells` that a level has.
constexpr int SamplesAt(int cells, int level) { return ((cells - 1) >> level) + 1; }

// The number of segments that decoding a level reads.
constexpr int SegmentsFor(int level) { return level < kSegments ? kSegments - level : 1; }

// Codes `samples`, which holds kernels::kNoSample where there is no data, and replaces them by what
// the decoder will get. Cells with no data get smooth filler.
absl::StatusOr<std::vector<std::string>> EncodeGrid(kernels::Compute& compute,
                                                    const IntegerGrid& grid,
                                                    std::span<int32_t> samples);

struct DecodedGrid {
  // The level's samples, row by row.
  kernels::Buffer samples;
  // For each cell of the whole grid, 1 if it has no data. Empty if all have.
  std::vector<uint8_t> gaps;
};

// Requires SegmentsFor(level) segments. Safe on any bytes; returns DataLoss for most damage.
absl::StatusOr<DecodedGrid> DecodeGrid(kernels::Compute& compute, const IntegerGrid& grid,
                                       std::span<const std::string_view> segments, int level);

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_CLOSED_LOOP_H_
