#ifndef SERVER_GEOMETRY_TERRAIN_RASTER_H_
#define SERVER_GEOMETRY_TERRAIN_RASTER_H_

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <algorithm>
#include <memory>
#include "absl/status/status.h"
#include "server/geometry/core/sample_type.h"
#include "server/geometry/terrain/distortion.h"
#include "server/geometry/terrain/units.h"

namespace batten {

// The largest grid: cells along a side, and in all.
inline constexpr int kMaxGridSide = 1 << 20;
inline constexpr int64_t kMaxGridCells = int64_t{1} << 34;

// A rectangle of cells.
struct Window {
  int column = 0;
  int row = 0;
  int columns = 0;
  int rows = 0;

  bool empty() const { return columns <= 0 || rows <= 0; }
  size_t cells() const { return static_cast<size_t>(columns) * rows; }
  Window Intersect(const Window& other) const;
  // The smallest that holds both. An empty one counts for nothing.
  Window Unite(const Window& other) const;
  Window Grown(int margin) const {
    return {column - margin, row - margin, columns + 2 * margin, rows + 2 * margin};
  }
  Window Moved(int right, int down) const { return {column + right, row + down, columns, rows}; }
  // Its cells outside `hole`, as up to four windows.
  std::vector<Window> Without(const Window& hole) const;
  bool operator==(const Window&) const = default;
  // Where a cell of the grid is among this window's, counted row by row.
  size_t IndexOf(int at_column, int at_row) const {
    return static_cast<size_t>(at_row - row) * columns + (at_column - column);
  }
};

// Where a grid lies, and what its samples mean. TerrainGrid in terrain.proto explains each field.
struct GridInfo {
  int columns = 0;
  int rows = 0;
  std::array<double, 6> transform = {0, 1, 0, 0, 0, -1};
  std::string crs;
  bool geographic = false;
  double ground_scale = 1;
  bool pixel_is_point = false;
  SampleType sample_type = SampleType::kFloat64;
  std::optional<double> nodata;
  bool masked = false;
  // Whether heights are above the ellipsoid rather than sea level.
  bool ellipsoidal = false;
  double height_scale = 1;
  double height_offset = 0;
  std::string units;
  std::vector<std::string> assumptions;
  // Bilinear interpolation in place of the spline.
  bool linear = false;
  std::string geoid;
  std::string reading;
  std::vector<std::string> warnings;
  // Null if lengths in its CRS are those on the ground. It is worked out, not stored.
  std::shared_ptr<const Distortion> distortion;

  Window window() const { return {0, 0, columns, rows}; }
  // Whether its columns go once round the globe, so that the last is beside the first.
  bool GoesRound() const;
  // From one column or row to the next, in the units of x and y.
  double ColumnDistance() const { return std::hypot(transform[1], transform[4]); }
  double RowDistance() const { return std::hypot(transform[2], transform[5]); }
  // See Patch::GroundStretch.
  Stretch GroundStretch(double x, double y) const;
  double Height(double sample) const { return sample * height_scale + height_offset; }

  // The x and y of a position in the grid, where samples stand at whole numbers; and the reverse.
  std::array<double, 2> ToMap(double column, double row) const;
  std::array<double, 2> ToGrid(double x, double y) const;
  // The same lattice, with a window of this grid as the whole. The window may reach past it.
  GridInfo Cropped(const Window& part) const;
  // The ranges of x and y over a window's samples, grown by `margin` cells.
  Box Extent(const Window& part, double margin) const;
  // The derivatives of ToGrid: column by x, column by y, row by x, row by y.
  std::array<double, 4> GridJacobian() const;
};

// Returns an error if the size is past the limits, or a number is unusable.
absl::Status Validate(const GridInfo& info);

// Whether a grid of this size is within the limits.
inline bool FitsOneGrid(double columns, double rows) {
  return std::max(columns, rows) <= kMaxGridSide && columns * rows <= kMaxGridCells;
}

// A grid of samples that is read a window at a time, so that it need not fit in memory.
class Raster {
 public:
  Raster() = default;
  Raster(const Raster&) = delete;
  Raster& operator=(const Raster&) = delete;
  virtual ~Raster() = default;

  virtual const GridInfo& info() const = 0;

  // Writes the samples of a window within the grid, row by row: before scale and offset, and NaN
  // where there is no data. Thread-safe.
  virtual absl::Status Read(const Window& window, std::span<double> samples) const = 0;

  // False only if a window is sure to have no data, which saves reading it.
  virtual bool MayHaveData(const Window& /*window*/) const { return true; }
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_RASTER_H_
