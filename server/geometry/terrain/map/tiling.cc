#include "server/geometry/terrain/map/tiling.h"

#include <cmath>
#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"

namespace batten::map {
namespace {

using nlohmann::json;

constexpr double kMercatorLimit = 85.0511287798066;

int FirstZoomWithin(double size_at_zero, double wanted) {
  return static_cast<int>(
      std::clamp(std::ceil(std::log2(size_at_zero / wanted)), 0.0, 1.0 * kMaxZoom));
}

double PixelMetresAtZero(const Layer& layer) {
  const Interval& latitudes = layer.bounds().latitudes;
  return 360 * kMetresPerDegree / kTilePixels *
         std::cos(std::min(std::abs(latitudes.Clamp(0)), kMercatorLimit) * kRadian);
}

int DeepestZoom(const Layer& layer, TileFormat format) {
  if (format != TileFormat::kQuantizedMesh)
    return FirstZoomWithin(PixelMetresAtZero(layer), layer.detail_metres() / 4);
  return FirstZoomWithin(MeshErrorAt(0), std::clamp(layer.detail_metres() / 64, 0.02, 2.0));
}

// TileJSON has one box, and MapLibre does not take one that crosses longitude 180.
GlobeBox MercatorBounds(const Surface& surface) {
  GlobeBox box;
  for (const Layer& layer : surface.layers()) {
    for (const Interval& piece : layer.bounds().Pieces()) box.longitudes.Extend(piece);
    for (const double latitude : {layer.bounds().latitudes.min, layer.bounds().latitudes.max}) {
      box.latitudes.Extend(std::clamp(latitude, -kMercatorLimit, kMercatorLimit));
    }
  }
  return box;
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

// These may overlap.
std::vector<Window> Rectangles(const Surface& surface, TileFormat format, int zoom) {
  if (format != TileFormat::kQuantizedMesh) {
    const GlobeBox box = MercatorBounds(surface);
    const auto down = [](double latitude) {
      return 0.5 - std::asinh(std::tan(latitude * kRadian)) / (360 * kRadian);
    };
    return {TilesUnder(WorldShare(box.longitudes),
                       {down(box.latitudes.max), down(box.latitudes.min)}, 1 << zoom, 1 << zoom)};
  }
  // A root that fails to load would take half the globe with it.
  if (zoom == 0) return {{0, 0, 2, 1}};
  std::vector<Window> rectangles;
  for (const Layer& layer : surface.layers()) {
    if (zoom > DeepestZoom(layer, format)) continue;
    const Interval& latitudes = layer.bounds().latitudes;
    for (const Interval& piece : layer.bounds().Pieces()) {
      rectangles.push_back(TilesUnder(WorldShare(piece),
                                      {latitudes.min / 180 + 0.5, latitudes.max / 180 + 0.5},
                                      2 << zoom, 1 << zoom));
    }
  }
  return rectangles;
}

// Adds the parts of `window` that lie outside the first `count` of `taken`.
void AddOutside(const Window& window, size_t count, std::vector<Window>& taken) {
  if (window.empty()) return;
  while (count > 0 && window.Intersect(taken[count - 1]).empty()) --count;
  if (count == 0) {
    taken.push_back(window);
    return;
  }
  const Window hole = window.Intersect(taken[count - 1]);
  const int right = hole.column + hole.columns;
  const int below = hole.row + hole.rows;
  for (const Window& part :
       {Window{window.column, window.row, window.columns, hole.row - window.row},
        Window{window.column, below, window.columns, window.row + window.rows - below},
        Window{window.column, hole.row, hole.column - window.column, hole.rows},
        Window{right, hole.row, window.column + window.columns - right, hole.rows}}) {
    AddOutside(part, count - 1, taken);
  }
}

const char* EncodingName(TileFormat format) {
  return format == TileFormat::kTerrarium ? "terrarium" : "mapbox";
}

}  // namespace

double MercatorLatitude(int zoom, double y) {
  return std::atan(std::sinh((0.5 - std::ldexp(y, -zoom)) * 360 * kRadian)) / kRadian;
}

int DeepestZoom(const Surface& surface, TileFormat format) {
  int deepest = 0;
  for (const Layer& layer : surface.layers())
    deepest = std::max(deepest, DeepestZoom(layer, format));
  return deepest;
}

int NativeZoom(const Surface& surface, TileFormat format) {
  const int deepest = DeepestZoom(surface, format);
  if (format != TileFormat::kQuantizedMesh) {
    int native = 0;
    for (const Layer& layer : surface.layers())
      native =
          std::max(native, FirstZoomWithin(PixelMetresAtZero(layer), layer.cell_metres() / 4) - 2);
    return native;
  }
  return std::min(deepest, FirstZoomWithin(MeshErrorAt(0), surface.layers()[0].cell_metres() / 8));
}

std::vector<Window> AvailableTiles(const Surface& surface, TileFormat format, int zoom) {
  std::vector<Window> apart;
  for (const Window& rectangle : Rectangles(surface, format, zoom))
    AddOutside(rectangle, apart.size(), apart);
  return apart;
}

bool IsAvailable(const Surface& surface, TileFormat format, const TileId& tile) {
  return tile.zoom >= 0 && tile.zoom <= kMaxZoom &&
         std::ranges::any_of(Rectangles(surface, format, tile.zoom), [&](const Window& tiles) {
           return tile.x >= tiles.column && tile.x - tiles.column < tiles.columns &&
                  tile.y >= tiles.row && tile.y - tiles.row < tiles.rows;
         });
}

std::string TilePath(TileFormat format, const TileId& tile) {
  if (format == TileFormat::kQuantizedMesh)
    return absl::StrFormat("%d/%d/%d.terrain", tile.zoom, tile.x, tile.y);
  return absl::StrFormat("%s/%d/%d/%d.png", EncodingName(format), tile.zoom, tile.x, tile.y);
}

std::string MetadataPath(TileFormat format) {
  return format == TileFormat::kQuantizedMesh ? "layer.json"
                                              : std::string(EncodingName(format)) + "/tile.json";
}

std::string Metadata(const Surface& surface, TileFormat format, const std::string& name,
                     const std::string& version, const std::string& base_url, int max_zoom) {
  const GlobeBox box = MercatorBounds(surface);
  json root = {{"name", name}, {"minzoom", 0}, {"maxzoom", max_zoom}};
  if (format == TileFormat::kQuantizedMesh) {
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
      for (const Window& tiles : AvailableTiles(surface, format, zoom)) {
        level.push_back({{"startX", tiles.column},
                         {"startY", tiles.row},
                         {"endX", tiles.column + tiles.columns - 1},
                         {"endY", tiles.row + tiles.rows - 1}});
      }
    }
  } else {
    root.update(
        {{"tilejson", "3.0.0"},
         {"description", "Heights above sea level"},
         {"scheme", "xyz"},
         {"encoding", EncodingName(format)},
         {"tileSize", kTilePixels},
         {"bounds", {box.longitudes.min, box.latitudes.min, box.longitudes.max, box.latitudes.max}},
         {"tiles",
          json::array({absl::StrFormat("%s/%s/{z}/{x}/{y}.png%s%s", base_url, EncodingName(format),
                                       version.empty() ? "" : "?v=", version)})}});
  }
  return root.dump(-1, ' ', false, json::error_handler_t::replace) + "\n";
}

}  // namespace batten::map
