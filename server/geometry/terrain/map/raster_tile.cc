#include <cmath>

#include "kernels/base/status.h"
#include "server/geometry/terrain/map/deflate.h"
#include "server/geometry/terrain/map/tiles.h"

namespace batten::map {

absl::StatusOr<std::string> MakeRasterTile(Compute& compute, const Surface& surface,
                                           TileFormat format, const TileId& tile) {
  const double tile_degrees = std::ldexp(360.0, -tile.zoom);
  std::array<double, kTilePixels> longitudes;
  std::array<double, kTilePixels> latitudes;
  for (int i = 0; i < kTilePixels; ++i) {
    const double centre = (i + 0.5) / kTilePixels;
    longitudes[i] = (tile.x + centre) * tile_degrees - 180;
    latitudes[i] = MercatorLatitude(tile.zoom, tile.y + centre);
  }
  const double pixel_metres = tile_degrees / kTilePixels * kMetresPerDegree *
                              std::cos(latitudes[kTilePixels / 2] * kRadian);
  ASSIGN_OR_RETURN(
      const std::vector<double> heights,
      surface.Sample(compute, longitudes, latitudes, {.spacing = pixel_metres, .filtered = true}));

  const double lowest = format == TileFormat::kTerrarium ? -32768 : -10000;
  const double per_metre = format == TileFormat::kTerrarium ? 256 : 10;
  std::string rgb(3 * heights.size(), '\0');
  for (size_t i = 0; i < heights.size(); ++i) {
    const auto code = static_cast<int32_t>(
        std::min(std::max(0.0, (heights[i] - lowest) * per_metre + 0.5), 16777215.0));
    for (int k = 0; k < 3; ++k) rgb[3 * i + k] = static_cast<char>(code >> (16 - 8 * k));
  }
  return EncodePng(kTilePixels, rgb);
}

}  // namespace batten::map
