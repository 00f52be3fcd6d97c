#include "server/http/terrain_path.h"

#include <charconv>

#include "kernels/base/status.h"

namespace batten::http {
namespace {

bool Consume(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

bool ConsumeNumber(std::string_view& text, int& number) {
  const char* first = std::to_address(text.begin());
  const auto [end, error] = std::from_chars(first, first + text.size(), number);
  text.remove_prefix(end - first);
  return error == std::errc();
}

}  // namespace

absl::StatusOr<TerrainPath> TerrainPath::Parse(std::string_view path) {
  std::string_view rest = path.substr(kTerrainPrefix.size());
  TerrainPath parsed{std::string(rest.substr(0, rest.find('/')))};
  rest.remove_prefix(std::min(parsed.name.size() + 1, rest.size()));
  if (Consume(rest, "terrarium/")) {
    parsed.format = map::TileFormat::kTerrarium;
  } else if (Consume(rest, "mapbox/")) {
    parsed.format = map::TileFormat::kMapbox;
  }
  const bool is_mesh = parsed.format == map::TileFormat::kQuantizedMesh;
  if (rest == (is_mesh ? "layer.json" : "tile.json")) return parsed;
  map::TileId& tile = parsed.tile.emplace();
  if (ConsumeNumber(rest, tile.zoom) && Consume(rest, "/") && ConsumeNumber(rest, tile.x) &&
      Consume(rest, "/") && ConsumeNumber(rest, tile.y) &&
      rest == (is_mesh ? ".terrain" : ".png")) {
    return parsed;
  }
  return InvalidArgument(
      "the path is malformed; after /terrain/NAME/ come layer.json or {z}/{x}/{y}.terrain for "
      "CesiumJS, and "
      "{terrarium|mapbox}/tile.json or {terrarium|mapbox}/{z}/{x}/{y}.png for MapLibre");
}

}  // namespace batten::http
