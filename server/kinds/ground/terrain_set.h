#ifndef SERVER_KINDS_GROUND_TERRAIN_SET_H_
#define SERVER_KINDS_GROUND_TERRAIN_SET_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include <utility>
#include "absl/status/statusor.h"
#include "batten/v1/stored_terrain.pb.h"
#include "server/geometry/terrain/terrain.h"

namespace batten {

// Where one of a terrain's files lies.
struct SourceFile {
  // See HashFileName.
  uint32_t name = 0;
  Window window;
};

// Of the name without its folders. Never 0.
uint32_t HashFileName(const std::string& path);

// A terrain as its imports left it: pieces, each coded alone, that join into one or more grids.
// Each import adds its pieces' blobs and a StoredDelivery, and changes no blob before them.
// docs/formats.md gives the layout. Immutable.
class TerrainSet {
 public:
  struct Grid {
    // As in StoredPiece.
    int number = 0;
    // All its pieces, joined.
    std::shared_ptr<const Terrain> terrain;
    // The terrain's cells, from the first cell of the grid's first piece. Files count likewise.
    Window place;
    std::vector<SourceFile> files;
  };

  // Returns DataLoss unless the blobs hold what the manifest and each other say.
  static absl::StatusOr<TerrainSet> Open(const v1::Model& manifest,
                                         const std::shared_ptr<const Blobs>& blobs);

  // Those that still have data, from the first. There is at least one.
  const std::vector<Grid>& grids() const { return grids_; }
  // With those that have none left.
  int numbers_used() const { return numbers_used_; }
  // Up to the last delivery and its index. Those of later edits belong to the only grid's terrain.
  const BlobRuns::Run& delivered() const { return delivered_; }
  // Whether any of its deliveries has an index.
  bool has_index() const { return has_index_; }

  // Gives the last delivery its index, before the set is shared. Requires that it has no edits.
  void AddIndex(std::vector<std::string> pages);

 private:
  std::vector<Grid> grids_;
  int numbers_used_ = 0;
  BlobRuns::Run delivered_;
  bool has_index_ = false;
};

// From the first, each with the index of its blob.
absl::StatusOr<std::vector<std::pair<v1::StoredDelivery, size_t>>> ReadDeliveries(
    const v1::Model& manifest, const Blobs& blobs);

// The terrain that one of a set's grids has, without opening the others.
absl::StatusOr<std::shared_ptr<const Terrain>> OpenGrid(const v1::StoredGrid& grid,
                                                        const v1::Model& manifest,
                                                        const std::shared_ptr<const Blobs>& blobs);

// The piece that a terrain of one file becomes when it is added to. Its blobs come first.
v1::StoredPiece AsFirstPiece(const v1::Model& description, size_t blob_count);

}  // namespace batten

#endif  // SERVER_KINDS_GROUND_TERRAIN_SET_H_
