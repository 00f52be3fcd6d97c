#include "server/geometry/terrain/map/tiles.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <string_view>

#include "kernels/base/status.h"
#include "server/geometry/terrain/map/images.h"

namespace batten::map {
namespace {

double SpacingMetres(const TileId& tile, int steps, double latitude) {
  return std::ldexp(360.0, -tile.zoom) / steps * kMetresPerDegree * std::cos(latitude * kRadian);
}

std::string EncodeImage(const TileStyle& style, int channels, std::string_view pixels) {
  return (style.webp ? EncodeWebp : EncodePng)(style.pixels, channels, pixels);
}

}  // namespace

absl::StatusOr<std::vector<double>> SampleTile(Compute& compute, const Surface& surface,
                                               const TileId& tile, const TileGrid& grid,
                                               Purpose::Gaps gaps) {
  std::vector<double> longitudes(grid.points);
  std::vector<double> latitudes(grid.points);
  for (int i = 0; i < grid.points; ++i) {
    const double share = (i + grid.first) / grid.steps;
    longitudes[i] = (tile.x + share) * std::ldexp(360.0, -tile.zoom) - 180;
    latitudes[i] = MercatorLatitude(tile.zoom, tile.y + share);
  }
  GlobeGrid places(longitudes, latitudes);
  return surface.Sample(compute, places,
                        {.spacing = SpacingMetres(tile, grid.steps, latitudes[grid.points / 2]),
                         .filtered = true,
                         .gaps = gaps});
}

absl::StatusOr<std::string> MakeHeightTile(Compute& compute, const Surface& surface,
                                           const TileStyle& style, const TileId& tile) {
  ASSIGN_OR_RETURN(const std::vector<double> heights,
                   SampleTile(compute, surface, tile, {style.pixels, 0.5, style.pixels},
                              Purpose::Gaps::kBridged));
  const double lowest = style.format == TileFormat::kTerrarium ? -32768 : -10000;
  const double per_metre = style.format == TileFormat::kTerrarium ? 256 : 10;
  std::string rgb(3 * heights.size(), '\0');
  for (size_t i = 0; i < heights.size(); ++i) {
    const auto code = static_cast<int32_t>(
        std::min(std::max(0.0, (heights[i] - lowest) * per_metre + 0.5), 16777215.0));
    for (int k = 0; k < 3; ++k) rgb[3 * i + k] = static_cast<char>(code >> (16 - 8 * k));
  }
  return EncodeImage(style, 3, rgb);
}

absl::StatusOr<std::string> MakeHillshadeTile(Compute& compute, const Surface& surface,
                                              const TileStyle& style, const TileId& tile) {
  const int side = style.pixels + 2;
  ASSIGN_OR_RETURN(
      const std::vector<double> heights,
      SampleTile(compute, surface, tile, {style.pixels, -0.5, side}, Purpose::Gaps::kEmpty));
  std::string pixels(size_t{2} * style.pixels * style.pixels, '\0');
  for (int row = 0; row < style.pixels; ++row) {
    const double latitude = MercatorLatitude(tile.zoom, tile.y + (row + 0.5) / style.pixels);
    const double spacing = SpacingMetres(tile, style.pixels, latitude);
    for (int column = 0; column < style.pixels; ++column) {
      const double* at = &heights[(row + 1) * side + column + 1];
      if (std::isnan(*at)) continue;
      // One-sided beside a gap.
      const auto slope = [&](int step) {
        const double both = (at[step] - at[-step]) / 2;
        const double one = std::isnan(at[step]) ? *at - at[-step] : at[step] - *at;
        return (!std::isnan(both) ? both : !std::isnan(one) ? one : 0) / spacing;
      };
      const double east = slope(1);
      const double north = slope(-side);
      const double light =
          (std::numbers::sqrt2 + east - north) / 2 / std::sqrt(1 + east * east + north * north);
      char* pixel = &pixels[size_t{2} * (row * style.pixels + column)];
      pixel[0] = static_cast<char>(std::lround(1 + 254 * std::max(light, 0.0)));
      pixel[1] = '\xFF';
    }
  }
  return EncodeImage(style, 2, pixels);
}

absl::StatusOr<std::string> MakeTile(Compute& compute, const Surface& surface,
                                     const TileStyle& style, const TileId& tile,
                                     bool with_normals) {
  switch (style.format) {
    case TileFormat::kQuantizedMesh:
      return MakeMeshTile(compute, surface, tile, with_normals);
    case TileFormat::kHillshade:
      return MakeHillshadeTile(compute, surface, style, tile);
    case TileFormat::kContours:
      return MakeContourTile(compute, surface, style, tile);
    default:
      return MakeHeightTile(compute, surface, style, tile);
  }
}

}  // namespace batten::map
