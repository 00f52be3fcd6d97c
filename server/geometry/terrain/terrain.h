#ifndef SERVER_GEOMETRY_TERRAIN_TERRAIN_H_
#define SERVER_GEOMETRY_TERRAIN_TERRAIN_H_

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include <array>
#include <optional>
#include <string>
#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/base/blobs.h"
#include "server/geometry/core/patch.h"
#include "server/geometry/terrain/joined_blocks.h"
#include "server/geometry/terrain/overlay.h"
#include "server/geometry/terrain/raster.h"

namespace batten {

class Dyadic;

// How close a terrain is to its source, in height units.
struct TerrainAccuracy {
  std::optional<double> error_bound;
  double max_error = 0;
  double rms_error = 0;
  // The part of max_error that was already in the terrain that this one was compressed from.
  double inherited_error = 0;
  int64_t valid_cells = 0;

  // Counts further cells in. `scale` takes their errors to this unit.
  void Add(const TerrainAccuracy& other, double scale);
};

// What has been done to a terrain since it was coded.
struct TerrainEdits {
  // Their blobs come last.
  int overlays = 0;
  // Heights over x and y, each zero outside its domain. They count between the samples alone: the
  // spline through their own values at the cells is taken off again.
  std::vector<std::shared_ptr<const Dyadic>> roughness;
};

// A compressed grid of heights, and the C2 spline through them (see kernels/terrain/heights.h) as a
// function of x and y. Blocks are decoded when needed, into a cache that all terrains share.
//
// If the grid goes round the globe, a window may reach up to a turn past its first or last column.
//
// The domain is the box of the samples, but the outer half of the border cells can be evaluated
// too. The result is NaN where the nearest sample has no data or, for a rotated grid, does not
// exist. Missing neighbours are continued from the data, never taken from the nodata value.
class Terrain final : public Patch {
 public:
  // Reads the index from blob 0. Returns DataLoss if it does not match the grid or the blobs.
  static absl::StatusOr<std::shared_ptr<const Terrain>> Open(GridInfo info,
                                                             TerrainAccuracy accuracy,
                                                             std::shared_ptr<const Blobs> blobs,
                                                             TerrainEdits edits = {});

  // Terrains on one lattice as one. Its blobs are those of its own overlays alone.
  static absl::StatusOr<std::shared_ptr<const Terrain>> Join(
      std::shared_ptr<const JoinedBlocks> parts, TerrainAccuracy accuracy,
      std::shared_ptr<const Blobs> overlays);

  // Copies that share its blobs, and its decoded blocks where they are alike. `samples` is the
  // overlay's second blob.
  absl::StatusOr<std::shared_ptr<const Terrain>> WithOverlay(const terrain::Overlay& overlay,
                                                             std::string samples) const;
  std::shared_ptr<const Terrain> WithRoughness(
      std::vector<std::shared_ptr<const Dyadic>> roughness) const;

  // `info` must have the same cells and samples.
  std::shared_ptr<const Terrain> WithFacts(GridInfo info, const TerrainAccuracy& accuracy) const;
  // With the errors of every level known, under a window. A joined terrain may lack some.
  absl::StatusOr<std::shared_ptr<const Terrain>> WithLevelErrors(Compute& compute,
                                                                 const Window& window,
                                                                 Job& job) const;

  // The cells that its sources cover. That is the whole grid, unless it is joined.
  const Window& extent() const { return extent_; }
  const TerrainEdits& edits() const { return edits_; }
  // The cells that each overlay covers.
  std::span<const Window> overlay_windows() const { return overlay_windows_; }
  const GridInfo& info() const { return info_; }
  const TerrainAccuracy& accuracy() const { return accuracy_; }
  const std::shared_ptr<const Blobs>& blobs() const { return blobs_; }
  const terrain::BlockLayout& layout() const { return layout_; }
  const terrain::BlockEntry& entry(int block) const { return index_[block]; }

  // A bound on a level's distance from the source, in height units; see BlockEntry::errors.
  double LevelError(int block, int level) const;
  // A block's range and errors, from the terrain's own samples.
  absl::StatusOr<terrain::BlockEntry> MeasureBlock(Compute& compute, int block) const;

  // The blocks with data under a window, in order.
  std::vector<int> BlocksUnder(const Window& window) const;
  // A range that holds the heights of the samples in a window.
  Interval HeightRange(const Window& window) const;
  // The cells whose samples the spline needs between these x and y, if they are in the grid.
  Window WindowOver(const Interval& x, const Interval& y) const;

  // Decodes one level of a block that has data, reading only the blobs of that level and coarser.
  absl::StatusOr<terrain::BlockSamples> DecodeBlock(Compute& compute, int block, int level) const;
  // The same through the cache.
  absl::StatusOr<std::shared_ptr<const terrain::BlockSamples>> CachedBlock(Compute& compute,
                                                                           int block,
                                                                           int level) const;

  // A block's samples at a level, with those of its neighbours that it takes to cover its cells.
  absl::StatusOr<terrain::TileSamples> ReadTile(Compute& compute, int block, int level) const;

  // As Raster::Read, but the window may reach past the grid, where there is no data. It counts in
  // the samples of `level`, which are every 2^level-th.
  absl::Status Read(Compute& compute, const Window& window, std::span<double> samples,
                    int level = 0) const;

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return 1; }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override;
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override;
  Box Bound(const Box& region) const override;
  std::optional<PolynomialForm> Polynomials() const override;
  Interval Reach(int axis) const override { return reach_[axis]; }
  Stretch GroundStretch(double x, double y) const override { return info_.GroundStretch(x, y); }
  // Also takes a longitude that is a whole turn away.
  bool Admit(int axis, bool clamp, double& value) const override;

 private:
  Terrain(GridInfo info, const Window& extent, TerrainAccuracy accuracy,
          std::shared_ptr<const Blobs> blobs);

  std::shared_ptr<Terrain> Copy() const;
  // Reads the next overlay from its blobs.
  absl::Status AddOverlay();
  GridInfo info_;
  TerrainAccuracy accuracy_;
  std::shared_ptr<const Blobs> blobs_;
  // Null if its blocks are coded in its own blobs.
  std::shared_ptr<const JoinedBlocks> parts_;
  Window extent_;
  terrain::BlockLayout layout_;
  std::vector<terrain::BlockEntry> index_;
  // Each block's key in the cache, which an overlay on it changes.
  std::vector<uint64_t> cache_ids_;
  TerrainEdits edits_;
  size_t first_overlay_blob_ = 0;
  std::vector<Window> overlay_windows_;
  std::array<ParameterAxis, 2> axes_;
  Box reach_;
};

// Patch::Admit for heights on a grid, which is in degrees if it is `geographic`.
bool AdmitOnGrid(const Patch& heights, bool geographic, int axis, bool clamp, double& value);

// A terrain's decoded samples, or a window of them, as a raster. `compute` and `terrain` must
// outlive it.
class TerrainRaster final : public Raster {
 public:
  TerrainRaster(Compute& compute, const Terrain& terrain)
      : TerrainRaster(compute, terrain, terrain.extent()) {}
  TerrainRaster(Compute& compute, const Terrain& terrain, const Window& window);

  const GridInfo& info() const override { return info_; }
  absl::Status Read(const Window& window, std::span<double> samples) const override;
  bool MayHaveData(const Window& window) const override {
    return !terrain_.BlocksUnder(window.Moved(window_.column, window_.row)).empty();
  }

 private:
  Compute& compute_;
  const Terrain& terrain_;
  Window window_;
  GridInfo info_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_TERRAIN_H_
