#ifndef SERVER_GEOMETRY_TERRAIN_MAP_PLACES_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_PLACES_H_

#include <cstdint>
#include <span>
#include <vector>

#include "server/geometry/terrain/map/layer.h"

namespace batten::map {

// Some of a set of places, and where they lie in a layer.
struct Located {
  std::vector<uint32_t> indices;
  // A (column, row) for each.
  std::vector<double> cells;

  size_t size() const { return indices.size(); }
  void Add(const Located& from, size_t i) {
    indices.push_back(from.indices[i]);
    cells.insert(cells.end(), {from.cells[2 * i], from.cells[2 * i + 1]});
  }
  // Keeps those whose position in this list passes a test.
  template <typename Keep>
  void Filter(Keep keep) {
    size_t kept = 0;
    for (size_t i = 0; i < size(); ++i) {
      if (!keep(i)) continue;
      indices[kept] = indices[i];
      cells[2 * kept] = cells[2 * i];
      cells[2 * kept + 1] = cells[2 * i + 1];
      ++kept;
    }
    indices.resize(kept);
    cells.resize(2 * kept);
  }
};

// The places at which heights are wanted. They serve one thread at a time.
class Places {
 public:
  Places() = default;
  Places(const Places&) = delete;
  Places& operator=(const Places&) = delete;
  virtual ~Places() = default;

  virtual size_t size() const = 0;
  virtual GlobeBox Bounds() = 0;
  // (longitude, latitude) pairs.
  virtual std::vector<double> Degrees(std::span<const uint32_t> indices) = 0;
  // Those within a box, and perhaps others, to about `precision` cells. Some may be NaN.
  virtual Located Locate(const Layer& layer, const GlobeBox& within, double precision) = 0;
};

// A grid of rising or falling degrees, with longitude varying fastest. Most of its places are
// interpolated, since projecting is slow.
class GlobeGrid final : public Places {
 public:
  GlobeGrid(std::span<const double> longitudes, std::span<const double> latitudes)
      : longitudes_(longitudes), latitudes_(latitudes) {}

  size_t size() const override { return longitudes_.size() * latitudes_.size(); }
  GlobeBox Bounds() override;
  std::vector<double> Degrees(std::span<const uint32_t> indices) override;
  Located Locate(const Layer& layer, const GlobeBox& within, double precision) override;

 private:
  std::span<const double> longitudes_;
  std::span<const double> latitudes_;
};

// Any (x, y) pairs of a projection, or without one degrees. They are located exactly.
class LoosePlaces final : public Places {
 public:
  explicit LoosePlaces(std::span<const double> points, const Projection* projection = nullptr)
      : points_(points), projection_(projection) {}

  size_t size() const override { return points_.size() / 2; }
  GlobeBox Bounds() override;
  std::vector<double> Degrees(std::span<const uint32_t> indices) override;
  Located Locate(const Layer& layer, const GlobeBox& within, double precision) override;

 private:
  // Layers in the same projection can often do without this.
  void FindDegrees();

  std::span<const double> points_;
  const Projection* projection_;
  std::vector<double> degrees_;
  // Those that are on the globe, from west to east.
  std::vector<uint32_t> by_longitude_;
};

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_PLACES_H_
