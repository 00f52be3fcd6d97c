// Rasters on one lattice, as one.

#ifndef SERVER_GEOMETRY_TERRAIN_MOSAIC_H_
#define SERVER_GEOMETRY_TERRAIN_MOSAIC_H_

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/terrain/raster.h"

namespace batten {

// A raster that is opened only when its samples are needed, since a delivery may have more of them
// than a process can hold open.
struct SourceRaster {
  // For messages, with any folders.
  std::string name;
  GridInfo info;
  // Thread-safe.
  std::function<absl::StatusOr<std::unique_ptr<Raster>>()> open;
};

// Takes the samples of one grid to those of another that mean the same heights.
class SampleConversion {
 public:
  SampleConversion(const GridInfo& from, const GridInfo& to);

  bool is_identity() const { return scale_ == 1 && offset_ == 0; }
  double operator()(double sample) const { return sample * scale_ + offset_; }
  // What an error is multiplied by, at most.
  float gain() const;

 private:
  double scale_ = 1;
  double offset_ = 0;
};

// Changes the type and meaning of a grid's samples until they can hold those of `part` too.
void WidenSamples(const GridInfo& part, GridInfo& whole);

// Gives a grid a way to mark cells with no data, if it has none.
void AllowGaps(GridInfo& info);

// Where the cells of `part` lie among those of `grid`. None unless the two share a CRS, a vertical
// datum and a lattice.
std::optional<Window> PlaceOnLattice(const GridInfo& part, const GridInfo& grid);

// Whether a grid over these windows would be mostly empty, and large enough for that to cost.
bool IsSparse(const Window& whole, size_t covered_cells);

// A source's place in a mosaic.
struct Placed {
  const SourceRaster* source = nullptr;
  Window window;
};

// Sorts sources into groups that each fit one grid without resampling, in the order of their first
// members. Windows are in the grid of the first member. Sources on one lattice are split only if
// that grid would be too large, or sparse and one of several.
std::vector<std::vector<Placed>> GroupByLattice(std::span<const SourceRaster> sources);

// For a BoxTree, in which two then meet only if they share a cell.
Box3 BoxOfCells(const Window& window);

// The smallest window that holds them all.
Window ExtentOf(std::span<const Placed> parts);

// The TerrainEncoding::strip_blocks with which a mosaic of these reads few of them twice.
int StripBlocksFor(std::span<const Placed> parts, const Window& wanted);

// Joins sources as a window of the grid that they are placed in, which must hold them all. Where
// several have data, the later wins. Only the lattice of `grid` counts. The sources must outlive
// the result. If `wanted` is not empty, only those cells of the result may be read.
std::unique_ptr<Raster> MakeMosaic(const GridInfo& grid, const Window& window,
                                   std::vector<Placed> parts, const Window& wanted = {});

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_MOSAIC_H_
