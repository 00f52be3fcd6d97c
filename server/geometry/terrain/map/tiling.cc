#include "server/geometry/terrain/map/tiling.h"

#include <cmath>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <array>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include "absl/status/statusor.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"

namespace batten::map {
namespace {

using nlohmann::json;

constexpr double kMercatorLimit = 85.0511287798066;

int FirstZoomWithin(double size_at_zero, double wanted) {
  return static_cast<int>(
      std::clamp(std::ceil(std::log2(size_at_zero / wanted)), 0.0, 1.0 * kMaxZoom));
}

double PixelMetresAtZero(const Area& area, const TileStyle& style) {
  return 360 * kMetresPerDegree / style.pixels *
         std::cos(std::min(std::abs(area.bounds.latitudes.Clamp(0)), kMercatorLimit) * kRadian);
}

int DeepestZoom(const Area& area, const TileStyle& style) {
  if (!style.is_mesh())
    return FirstZoomWithin(PixelMetresAtZero(area, style), area.detail_metres / 4);
  return FirstZoomWithin(MeshErrorAt(0), std::clamp(area.detail_metres / 64, 0.02, 2.0));
}

// The tiles under ranges of shares of the world's width and height.
Window TilesUnder(const Interval& across, const Interval& down, int columns, int rows) {
  const auto tile = [](double share, int count) {
    return static_cast<int>(std::clamp(std::floor(share * count), 0.0, count - 1.0));
  };
  const int x = tile(across.min, columns);
  const int y = tile(down.min, rows);
  return {x, y, tile(across.max, columns) - x + 1, tile(down.max, rows) - y + 1};
}

Interval WorldShare(const Interval& longitudes) {
  return {longitudes.min / 360 + 0.5, longitudes.max / 360 + 0.5};
}

Window MercatorTiles(const Interval& longitudes, const Interval& latitudes, int zoom) {
  const auto down = [](double latitude) {
    return 0.5 -
           std::asinh(std::tan(std::clamp(latitude, -kMercatorLimit, kMercatorLimit) * kRadian)) /
               (360 * kRadian);
  };
  return TilesUnder(WorldShare(longitudes), {down(latitudes.max), down(latitudes.min)}, 1 << zoom,
                    1 << zoom);
}

// These may overlap.
std::vector<Window> Rectangles(const Surface& surface, const TileStyle& style, int zoom) {
  if (!style.is_mesh()) {
    const GlobeBox box = MercatorBounds(surface);
    return {MercatorTiles(box.longitudes, box.latitudes, zoom)};
  }
  // A root that fails to load would take half the globe with it.
  if (zoom == 0) return {{0, 0, 2, 1}};
  std::vector<Window> rectangles;
  for (const Area& area : surface.areas()) {
    if (zoom > DeepestZoom(area, style)) continue;
    const Interval& latitudes = area.bounds.latitudes;
    for (const Interval& piece : area.bounds.Pieces()) {
      rectangles.push_back(TilesUnder(WorldShare(piece),
                                      {latitudes.min / 180 + 0.5, latitudes.max / 180 + 0.5},
                                      2 << zoom, 1 << zoom));
    }
  }
  return rectangles;
}

// The boxes of all the blocks that have data.
std::vector<GlobeBox> BlockBoxes(const Surface& surface) {
  std::vector<GlobeBox> boxes;
  for (int index = 0; index < surface.layer_count(); ++index) {
    const Layer& layer = surface.layer(index);
    const Terrain& terrain = layer.terrain();
    for (const int block : terrain.BlocksUnder(terrain.extent()))
      boxes.push_back(
          layer.BoundsOf(terrain.layout().WindowOf(block).Intersect(terrain.extent()), 4));
  }
  return boxes;
}

// Their columns and rows, or nothing if there are more than `most`.
std::optional<std::set<std::pair<int, int>>> TilesOver(std::span<const GlobeBox> boxes, int zoom,
                                                       size_t most) {
  std::set<std::pair<int, int>> tiles;
  for (const GlobeBox& box : boxes) {
    for (const Interval& piece : box.Pieces()) {
      const Window under = MercatorTiles(piece, box.latitudes, zoom);
      if (under.cells() > most) return std::nullopt;
      for (int y = under.row; y < under.row + under.rows; ++y) {
        for (int x = under.column; x < under.column + under.columns; ++x) tiles.emplace(y, x);
      }
      if (tiles.size() > most) return std::nullopt;
    }
  }
  return tiles;
}

// Adds the parts of `window` that lie outside the first `count` of `taken`.
void AddOutside(const Window& window, size_t count, std::vector<Window>& taken) {
  if (window.empty()) return;
  while (count > 0 && window.Intersect(taken[count - 1]).empty()) --count;
  if (count == 0) {
    taken.push_back(window);
    return;
  }
  for (const Window& part : window.Without(taken[count - 1])) AddOutside(part, count - 1, taken);
}

// What follows a tile's y in its path.
std::string TileSuffix(const TileStyle& style) {
  return absl::StrFormat("%s.%s", style.pixels == kTilePixels ? "" : "@2x", style.ending());
}

}  // namespace

const char* TileStyle::name() const {
  constexpr std::array kNames = {"", "terrarium", "mapbox", "hillshade", "contours"};
  return kNames[static_cast<int>(format) - 1];
}

const char* TileStyle::ending() const {
  if (!is_image()) return is_mesh() ? "terrain" : "mvt";
  return webp ? "webp" : "png";
}

const char* TileStyle::media_type() const {
  if (!is_image())
    return is_mesh() ? "application/vnd.quantized-mesh" : "application/vnd.mapbox-vector-tile";
  return webp ? "image/webp" : "image/png";
}

absl::Status Validate(const TileStyle& style) {
  if (style.pixels != kTilePixels && style.pixels != 2 * kTilePixels)
    return InvalidArgument("the tile size is %d; it must be 256 or 512", style.pixels);
  if (!style.is_image() && (style.webp || style.pixels != kTilePixels))
    return InvalidArgument("WebP and the tile size apply to tiles that are images");
  if (style.interval != 0 && style.format != TileFormat::kContours)
    return InvalidArgument("interval applies to contours");
  if (style.interval != 0 && !Interval{0.001, 10'000}.Contains(style.interval))
    return InvalidArgument("interval is %g; it must be from 0.001 to 10,000 metres",
                           style.interval);
  return absl::OkStatus();
}

GlobeBox MercatorBounds(const Surface& surface) {
  GlobeBox box;
  for (const Area& area : surface.areas()) {
    for (const Interval& piece : area.bounds.Pieces()) box.longitudes.Extend(piece);
    for (const double latitude : {area.bounds.latitudes.min, area.bounds.latitudes.max})
      box.latitudes.Extend(std::clamp(latitude, -kMercatorLimit, kMercatorLimit));
  }
  return box;
}

double MercatorLatitude(int zoom, double y) {
  return std::atan(std::sinh((0.5 - std::ldexp(y, -zoom)) * 360 * kRadian)) / kRadian;
}

int DeepestZoom(const Surface& surface, const TileStyle& style) {
  int deepest = 0;
  for (const Area& area : surface.areas()) deepest = std::max(deepest, DeepestZoom(area, style));
  return deepest;
}

int NativeZoom(const Surface& surface, const TileStyle& style) {
  int native = 0;
  for (const Area& area : surface.areas()) {
    native = std::max(
        native, style.is_mesh()
                    ? FirstZoomWithin(MeshErrorAt(0), area.cell_metres / 8)
                    : FirstZoomWithin(PixelMetresAtZero(area, style), area.cell_metres / 4) - 2);
  }
  return std::min(native, DeepestZoom(surface, style));
}

absl::StatusOr<std::vector<TileId>> TilesToCopy(const Surface& surface, const TileStyle& style,
                                                int max_zoom, size_t most) {
  const std::vector<GlobeBox> boxes =
      style.is_mesh() ? std::vector<GlobeBox>() : BlockBoxes(surface);
  std::vector<TileId> tiles;
  for (int zoom = 0; zoom <= max_zoom; ++zoom) {
    for (const Window& all : AvailableTiles(surface, style, zoom)) {
      const size_t room = most - tiles.size();
      const auto few =
          boxes.empty() ? std::nullopt : TilesOver(boxes, zoom, std::min(all.cells() / 4, room));
      if (few) {
        for (const auto& [y, x] : *few) tiles.push_back({zoom, x, y});
        continue;
      }
      if (all.cells() > room) {
        return TooLarge("max_zoom %d gives over %d tiles; set it to %d or less", max_zoom, most,
                        zoom - 1);
      }
      for (int y = all.row; y < all.row + all.rows; ++y) {
        for (int x = all.column; x < all.column + all.columns; ++x) tiles.push_back({zoom, x, y});
      }
    }
  }
  return tiles;
}

std::vector<Window> AvailableTiles(const Surface& surface, const TileStyle& style, int zoom) {
  std::vector<Window> apart;
  for (const Window& rectangle : Rectangles(surface, style, zoom))
    AddOutside(rectangle, apart.size(), apart);
  return apart;
}

bool IsAvailable(const Surface& surface, const TileStyle& style, const TileId& tile) {
  return tile.zoom >= 0 && tile.zoom <= kMaxZoom &&
         std::ranges::any_of(Rectangles(surface, style, tile.zoom), [&](const Window& tiles) {
           return tile.x >= tiles.column && tile.x - tiles.column < tiles.columns &&
                  tile.y >= tiles.row && tile.y - tiles.row < tiles.rows;
         });
}

std::string TilePath(const TileStyle& style, const TileId& tile) {
  return absl::StrFormat("%s%s%d/%d/%d%s", style.name(), style.is_mesh() ? "" : "/", tile.zoom,
                         tile.x, tile.y, TileSuffix(style));
}

std::string MetadataPath(const TileStyle& style) {
  return style.is_mesh() ? "layer.json" : std::string(style.name()) + "/tile.json";
}

std::string Metadata(const Surface& surface, const TileStyle& style, const std::string& name,
                     const std::string& version, const std::string& base_url, int max_zoom) {
  const GlobeBox box = MercatorBounds(surface);
  json root = {{"name", name}, {"minzoom", 0}, {"maxzoom", max_zoom}};
  if (style.is_mesh()) {
    root.update({{"tilejson", "2.1.0"},
                 {"description", "Heights above the WGS 84 ellipsoid"},
                 {"format", "quantized-mesh-1.0"},
                 {"version", version.empty() ? "1.0.0" : version},
                 {"scheme", "tms"},
                 {"projection", "EPSG:4326"},
                 {"bounds", {-180, -90, 180, 90}},
                 {"extensions", json::array({"octvertexnormals"})},
                 {"tiles", json::array({version.empty() ? "{z}/{x}/{y}.terrain"
                                                        : "{z}/{x}/{y}.terrain?v={version}"})}});
    for (int zoom = 0; zoom <= max_zoom; ++zoom) {
      json& level = root["available"][zoom] = json::array();
      for (const Window& tiles : AvailableTiles(surface, style, zoom)) {
        level.push_back({{"startX", tiles.column},
                         {"startY", tiles.row},
                         {"endX", tiles.column + tiles.columns - 1},
                         {"endY", tiles.row + tiles.rows - 1}});
      }
    }
  } else {
    std::vector<std::string> query;
    if (!version.empty()) query.push_back("v=" + version);
    if (!version.empty() && style.interval > 0)
      query.push_back(absl::StrFormat("interval=%.15g", style.interval));
    root.update(
        {{"tilejson", "3.0.0"},
         {"description", "Heights above sea level"},
         {"scheme", "xyz"},
         {"format", style.is_image() ? style.ending() : "pbf"},
         {"bounds", {box.longitudes.min, box.latitudes.min, box.longitudes.max, box.latitudes.max}},
         {"tiles", json::array({absl::StrFormat("%s/%s/{z}/{x}/{y}%s%s%s", base_url, style.name(),
                                                TileSuffix(style), query.empty() ? "" : "?",
                                                absl::StrJoin(query, "&"))})}});
    if (style.is_image()) root["tileSize"] = style.pixels;
    if (style.format == TileFormat::kTerrarium || style.format == TileFormat::kMapbox)
      root["encoding"] = style.name();
    if (style.format == TileFormat::kHillshade) root["description"] = "Shaded relief";
    if (style.format == TileFormat::kContours) {
      root["vector_layers"] =
          json::array({{{"id", "contours"},
                        {"minzoom", 0},
                        {"maxzoom", max_zoom},
                        {"fields", {{"height", "Number"}, {"major", "Boolean"}}}}});
    }
  }
  return root.dump(-1, ' ', false, json::error_handler_t::replace) + "\n";
}

}  // namespace batten::map
