#ifndef SERVER_KINDS_GROUND_TERRAIN_PLAN_H_
#define SERVER_KINDS_GROUND_TERRAIN_PLAN_H_

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <utility>
#include "absl/status/statusor.h"
#include "server/formats/raster/rasters.h"
#include "server/geometry/terrain/encoder.h"
#include "server/geometry/terrain/value_watch.h"
#include "server/kinds/ground/append.h"
#include "server/kinds/model.h"

namespace batten {

struct TerrainImport {
  // In the unit of the terrain's heights. By default integers are exact, and floats within 1 cm.
  std::optional<double> max_error;
  // Floats are exact by default too.
  bool exact = false;
  // By default as the base has it, or else not.
  std::optional<bool> linear;
  // What the user said, for a later append to take.
  bool stated_depths = false;
  std::optional<double> stated_nodata;
  // The terrain to add to, or null. The result's blobs start with all of its.
  const Model* base = nullptr;
  std::filesystem::path scratch;
};

// What one shard has coded of one piece.
struct CodedPart {
  int piece = 0;
  CodedBlocks blocks;
  SeenValues seen;
};

// Where the rasters of an import go, and which of its blocks each shard codes. It needs only their
// descriptions, and is the same wherever it is worked out.
class TerrainPlan {
 public:
  // The files on one lattice.
  struct Piece {
    std::vector<Placed> parts;
    // The grid that it joins, or null for one of its own.
    const TerrainSet::Grid* grid = nullptr;
    // Its cells, counted as its parts are.
    Window window;
  };

  // Blocks of one piece, rising.
  struct Share {
    int piece = 0;
    std::vector<int> blocks;
  };

  // The rasters and any base must outlive the plan.
  static absl::StatusOr<std::unique_ptr<TerrainPlan>> Create(const formats::Rasters& rasters,
                                                             const TerrainImport& options);

  const formats::Rasters& rasters() const { return rasters_; }
  const TerrainImport& options() const { return options_; }
  const std::optional<AppendBase>& base() const { return base_; }
  // Of the terrain's heights.
  const std::string& units() const { return units_; }
  const std::vector<Piece>& pieces() const { return pieces_; }

  // A piece's files as one raster, and how that is coded. `wanted` is as for MakeMosaic.
  std::unique_ptr<Raster> MosaicOf(const Piece& piece, const Window& wanted = {}) const;
  TerrainEncoding EncodingOf(const Piece& piece, const GridInfo& info) const;

  // Differs between plans for the same files whose coded blocks would differ, as they may for
  // another base.
  std::string Layout() const;

  // Shards get equal numbers of the blocks that files lie under, and in compact regions, so that
  // few files are read by several.
  std::vector<Share> SharesOf(int shard, int shards) const;
  // The rasters that coding them reads.
  std::vector<const SourceRaster*> SourcesOf(const std::vector<Share>& shares) const;
  absl::StatusOr<std::vector<CodedPart>> Code(Compute& compute, const std::vector<Share>& shares,
                                              Job& job) const;

 private:
  TerrainPlan(const formats::Rasters& rasters, TerrainImport options)
      : rasters_(rasters), options_(std::move(options)) {}

  absl::Status CheckBase() const;
  GridInfo LatticeOf(const Piece& piece) const;

  const formats::Rasters& rasters_;
  TerrainImport options_;
  std::optional<AppendBase> base_;
  std::string units_;
  std::vector<Piece> pieces_;
};

}  // namespace batten

#endif  // SERVER_KINDS_GROUND_TERRAIN_PLAN_H_
