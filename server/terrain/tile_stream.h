#ifndef SERVER_TERRAIN_TILE_STREAM_H_
#define SERVER_TERRAIN_TILE_STREAM_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "server/terrain/terrain.h"

namespace batten {

// One block at one level. TerrainTile in terrain_service.proto explains the fields.
struct HeightTile {
  int block = 0;
  int spacing = 1;
  Window window;
  // The size of `heights`.
  int columns = 0;
  int rows = 0;
  std::vector<double> heights;
  double max_error = 0;
  std::vector<int32_t> data_runs;
};

// Yields the blocks under a window coarse to fine, each until its error is within a tolerance.
// Within a level, the block with the largest error so far comes first.
class TileStream {
 public:
  TileStream(std::shared_ptr<const Terrain> terrain, const Window& window, double tolerance);

  bool done() const { return next_ == steps_.size(); }
  int64_t tile_count() const { return std::ssize(steps_); }
  // The largest error among the finest tiles of the whole stream.
  double final_error() const { return final_error_; }

  // Requires !done().
  absl::StatusOr<HeightTile> Next(Compute& compute);

 private:
  struct Step {
    int level;
    double error_before;
    int block;
  };

  std::shared_ptr<const Terrain> terrain_;
  std::vector<Step> steps_;
  size_t next_ = 0;
  double final_error_ = 0;
};

}  // namespace batten

#endif  // SERVER_TERRAIN_TILE_STREAM_H_
