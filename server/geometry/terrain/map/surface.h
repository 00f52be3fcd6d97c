#ifndef SERVER_GEOMETRY_TERRAIN_MAP_SURFACE_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_SURFACE_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/terrain/height_sampler.h"
#include "server/geometry/terrain/map/layer.h"
#include "server/geometry/terrain/map/places.h"

namespace batten::map {

// What heights are wanted for.
struct Purpose {
  // The distance between their places in metres, which sets the level of detail to read. 0 reads
  // all.
  double spacing = 0;
  // Whether each height stands for the ground around it, as a pixel's does, rather than for a
  // point.
  bool filtered = false;
  // Above the ellipsoid, or else above sea level.
  bool ellipsoidal = false;
  // What places with no data get.
  enum class Gaps : uint8_t {
    kEmpty,
    // The surface's fill if it has one, and otherwise NaN.
    kFilled,
    // Its fill if it has one, and otherwise a bridge; see gap_filler.h.
    kBridged,
  };
  Gaps gaps = Gaps::kEmpty;
};

// TerrainStack in terrain.proto explains these.
struct Stacking {
  bool as_listed = false;
  std::optional<double> feather;
  std::optional<double> fill;
};

// Part of the globe that has data, and how fine that is at best.
struct Area {
  GlobeBox bounds;
  double cell_metres = 0;
  double detail_metres = 0;
};

// The layers of one terrain, numbered from the top, which are found and opened only when they are
// needed. A failure to read them is thrown as JobStopped. Thread-safe.
class LayerIndex {
 public:
  virtual ~LayerIndex() = default;

  virtual int count() const = 0;
  // Those whose bounds, as they stand, meet a box. In any order.
  virtual std::vector<int> Meeting(const GlobeBox& box) const = 0;
  // It lasts as long as the index.
  virtual const Layer& At(int layer) const = 0;
};

// Heights in metres over the whole globe, from layers that lie over one another. Where two only
// touch they are joined, and where one ends over another it is feathered into it. Immutable, so
// thread-safe.
class Surface {
 public:
  // Among equally fine layers the later lies on top. The feather is by default, for each layer, 16
  // of its cells or 2 of the next coarser layer's if that is more, but at most an eighth of its
  // shorter side. `geoid` is EGM96. Requires at least one layer.
  Surface(std::vector<Layer> layers, const Stacking& stacking, std::shared_ptr<const Geoid> geoid);

  // The same surface as one that was made from all these layers, and had these areas.
  Surface(std::unique_ptr<const LayerIndex> index, std::vector<Area> areas,
          std::shared_ptr<const Geoid> geoid);

  // From the top down.
  int layer_count() const { return index_ ? index_->count() : static_cast<int>(layers_.size()); }
  const Layer& layer(int index) const { return index_ ? index_->At(index) : layers_[index]; }
  // Requires that it was given them all.
  const std::vector<Layer>& layers() const { return layers_; }
  // Those that meet a box, in that order.
  std::vector<int> LayersMeeting(const GlobeBox& box) const;
  // Hold all the layers. There are at most a few hundred.
  const std::vector<Area>& areas() const { return areas_; }
  // Requires blends().
  double feather_cells(int layer) const { return feather_cells_[layer]; }
  // Whether it has layers of several members.
  bool blends() const { return blends_; }

  // The same arguments always give the same bits.
  absl::StatusOr<std::vector<double>> Sample(Compute& compute, Places& places,
                                             const Purpose& purpose) const;

  // The steps of Sample.

  static terrain::Sampling SamplingFor(const Layer& layer, const Purpose& purpose);
  // In cells: how closely places must be located.
  static double PrecisionFor(const Layer& layer, const Purpose& purpose);
  // Makes heights of a layer's grid those of the purpose: adds any relief, and converts the unit
  // and datum.
  absl::Status Convert(Compute& compute, const Layer& layer, Places& places, const Located& at,
                       const Purpose& purpose, std::span<double> heights) const;
  // Sea level in the purpose's datum.
  std::vector<double> SeaLevel(Places& places, std::span<const uint32_t> indices,
                               const Purpose& purpose) const;

 private:
  // One or the other.
  std::unique_ptr<const LayerIndex> index_;
  std::vector<Layer> layers_;
  std::vector<double> feather_cells_;
  std::optional<double> fill_;
  std::shared_ptr<const Geoid> geoid_;
  bool blends_ = false;
  // Two boxes for each layer, of which the second is empty unless it crosses longitude 180.
  BoxTree tree_;
  std::vector<Area> areas_;
};

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_SURFACE_H_
