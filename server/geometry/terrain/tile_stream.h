#ifndef SERVER_GEOMETRY_TERRAIN_TILE_STREAM_H_
#define SERVER_GEOMETRY_TERRAIN_TILE_STREAM_H_

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "server/geometry/terrain/terrain.h"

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

struct Camera {
  // x and y in the terrain's CRS, and the height.
  std::array<double, 3> position{};
  // East, north and up, in any length. Zero sees all round.
  std::array<double, 3> direction{};
  // From the direction to the view's corners, in radians.
  double half_angle = 0;
  // The error allowed for each unit of distance from the camera.
  double error_per_distance = 0;
};

struct StreamGoal {
  Window window;
  // A block is refined until its error is within this, or within what the camera allows if that is
  // more. With neither it is refined to full detail.
  double tolerance = 0;
  std::optional<Camera> camera;
  // By block: the finest spacing that the client has already.
  std::map<int, int> have;
};

// Yields the blocks under a window level by level. First comes the coarsest tile of each; then
// always the next of the block whose error is most times what it is allowed.
class TileStream {
 public:
  TileStream(std::shared_ptr<const Terrain> terrain, const StreamGoal& goal);

  bool done() const { return next_ == steps_.size(); }
  int64_t tile_count() const { return std::ssize(steps_); }
  // The largest error among the finest tiles that the client will have.
  double final_error() const { return final_error_; }
  // False if some block is not within what it is allowed even at full detail.
  bool goal_met() const { return goal_met_; }

  // Requires !done().
  absl::StatusOr<HeightTile> Next(Compute& compute);

 private:
  struct Step {
    double urgency;
    int block;
    int level;
  };

  std::shared_ptr<const Terrain> terrain_;
  std::vector<Step> steps_;
  size_t next_ = 0;
  double final_error_ = 0;
  bool goal_met_ = true;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_TILE_STREAM_H_
