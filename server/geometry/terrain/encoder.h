#ifndef SERVER_GEOMETRY_TERRAIN_ENCODER_H_
#define SERVER_GEOMETRY_TERRAIN_ENCODER_H_

#include <filesystem>
#include <memory>

#include <optional>
#include <span>
#include <vector>
#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/base/file.h"
#include "server/geometry/terrain/terrain.h"

namespace batten {

struct TerrainEncoding {
  // The largest error allowed at any cell, in height units, including the source's own. Required
  // unless there is a transform.
  std::optional<double> max_error;
  // Replaces the closed loop. Its coarseness is in height units, and its max_error is ignored.
  std::optional<wavelet::ArrayCoding> transform;
  // How far the source already is from the truth, if it is itself a decoded terrain.
  TerrainAccuracy source_accuracy;
  // Where the coded blocks wait until they are stored.
  std::filesystem::path scratch;
  // If not null, receives what the transform used.
  wavelet::CodingFacts* facts = nullptr;
  // If not null, takes the place of `scratch`, so that many terrains need only one open file.
  Spool* spool = nullptr;
  // If not 0, blocks are coded in upright strips this many wide, rather than row by row. The result
  // is the same, but a mosaic of small files then holds few of them at a time.
  int strip_blocks = 0;
};

// Some of a raster's blocks, coded. Each block is coded alone, so it makes no difference how they
// are shared out.
struct CodedBlocks {
  // Those that have data, rising.
  std::vector<int> blocks;
  std::vector<terrain::BlockEntry> entries;
  // All their segments, in order.
  BlobRuns::Run segments;
  int64_t valid_cells = 0;
  // In samples.
  double max_error = 0;
  double squared_error = 0;
};

// What EncodeTerrain returns for a raster with no data at all.
absl::Status NoDataAtAll();

// Compresses a raster of any size, a few blocks at a time. Returns InvalidArgument if it has an
// infinite height.
absl::StatusOr<std::shared_ptr<const Terrain>> EncodeTerrain(Compute& compute, const Raster& source,
                                                             const TerrainEncoding& encoding,
                                                             Job& job);

// The two halves of that. The first requires `blocks` to rise. The second requires each block to be
// in at most one part, and returns NoDataAtAll if there are none.
absl::StatusOr<CodedBlocks> EncodeBlocks(Compute& compute, const Raster& source,
                                         std::span<const int> blocks,
                                         const TerrainEncoding& encoding, Job& job);
absl::StatusOr<std::shared_ptr<const Terrain>> AssembleTerrain(const GridInfo& info,
                                                               std::span<const CodedBlocks> parts,
                                                               const TerrainEncoding& encoding);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_ENCODER_H_
