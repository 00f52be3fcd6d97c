// Codes one block of a terrain, within an error bound and without reference to any other block.
// docs/formats.md gives the layout.

#ifndef SERVER_GEOMETRY_TERRAIN_BLOCK_CODEC_H_
#define SERVER_GEOMETRY_TERRAIN_BLOCK_CODEC_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/geometry/core/patch.h"
#include "server/geometry/terrain/raster.h"
#include "server/geometry/wavelet/array_codec.h"

namespace batten::terrain {

// What the decoder must be told about a block.
struct BlockShape {
  int columns = 0;
  int rows = 0;
  SampleType type = SampleType::kFloat64;
  // No decoded sample takes this value.
  std::optional<double> nodata;
};

// One level of a block: every 2^level-th sample of every 2^level-th row.
class BlockSamples {
 public:
  BlockSamples(const BlockShape& shape, int level);

  int level() const { return level_; }
  int columns() const { return columns_; }
  int rows() const { return rows_; }
  // The size of the block at full detail.
  int block_columns() const { return block_columns_; }
  int block_rows() const { return block_rows_; }
  size_t bytes() const { return 4 * narrow_.size() + 8 * wide_.size() + gaps_.size(); }

  // For each cell of the block at full detail, 1 if it has no data. Empty if all have.
  const std::vector<uint8_t>& gaps() const { return gaps_; }
  void set_gaps(std::vector<uint8_t> gaps) { gaps_ = std::move(gaps); }

  // Copies part of a row. Cells with no data hold finite filler.
  void ReadFilled(int row, int first, std::span<double> out) const;
  // The same with NaN in those cells.
  void Read(int row, int first, std::span<double> out) const;
  // Requires values that the sample type can hold.
  void Write(int row, std::span<const double> values);

 private:
  int level_;
  int block_columns_;
  int block_rows_;
  int columns_;
  int rows_;
  // Floats halve the cache's memory for all but the widest types.
  std::vector<float> narrow_;
  std::vector<double> wide_;
  std::vector<uint8_t> gaps_;
};

struct EncodedBlock {
  // Coarse levels first. A level needs only the first SegmentsNeeded of them.
  std::vector<std::string> segments;
  // What the decoder will get.
  BlockSamples decoded;
  double max_error = 0;
  double squared_error = 0;
  wavelet::CodingFacts facts;
};

// `samples` holds NaN where there is no data; at least one must be finite, and none infinite.
// No decoded sample, rounded to its type, is further than `max_error` from its source.
absl::StatusOr<EncodedBlock> EncodeBlock(Compute& compute, const BlockShape& shape,
                                         std::span<const double> samples, double max_error);

// The same by a transform, with a bound only if `coding` has one.
absl::StatusOr<EncodedBlock> EncodeBlock(Compute& compute, const BlockShape& shape,
                                         std::span<const double> samples,
                                         const wavelet::ArrayCoding& coding);

int SegmentsNeeded(int segment_count, int level);

// Safe on any bytes; returns DataLoss for most damage.
absl::StatusOr<BlockSamples> DecodeBlock(Compute& compute, const BlockShape& shape,
                                         std::span<const std::string> segments, int level);

}  // namespace batten::terrain

#endif  // SERVER_GEOMETRY_TERRAIN_BLOCK_CODEC_H_
