// Blocks coded by a wavelet or block transform. They take fewer bytes at a given RMS error than
// closed-loop blocks, but any level of one needs all of it.

#ifndef SERVER_GEOMETRY_TERRAIN_TRANSFORM_BLOCK_H_
#define SERVER_GEOMETRY_TERRAIN_TRANSFORM_BLOCK_H_

#include <span>
#include <string>
#include <vector>

#include "server/geometry/terrain/block_codec.h"
#include "server/geometry/wavelet/array_codec.h"

namespace batten::terrain {

// A block at full detail, with filler in its gaps.
struct FilledBlock {
  std::vector<double> samples;
  // As BlockSamples::gaps.
  std::vector<uint8_t> gaps;
};

struct TransformedBlock {
  std::string bytes;
  FilledBlock decoded;
  wavelet::CodingFacts facts;
};

// `source` has NaN in its gaps. `coding.max_error` allows for the rounding to the sample type.
absl::StatusOr<TransformedBlock> TransformBlock(Compute& compute, const BlockShape& shape,
                                                FilledBlock source, wavelet::ArrayCoding coding);

absl::StatusOr<FilledBlock> UntransformBlock(Compute& compute, const BlockShape& shape,
                                             std::string_view bytes);

}  // namespace batten::terrain

#endif  // SERVER_GEOMETRY_TERRAIN_TRANSFORM_BLOCK_H_
