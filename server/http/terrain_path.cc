#include "server/http/terrain_path.h"

#include <charconv>

#include <algorithm>
#include <cmath>
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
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

// The values of a query's parameter, from each time that it is given and between commas.
std::vector<std::string> ValuesOf(const std::string& query, const std::string& name) {
  std::vector<std::string> values;
  for (const absl::string_view parameter : absl::StrSplit(query, '&')) {
    if (!absl::StartsWith(parameter, name + "=")) continue;
    // These are all the escapes that a list of numbers can have.
    const std::string list = absl::StrReplaceAll(parameter.substr(name.size() + 1), {{"%2C", ","},
                                                                                     {"%2c", ","},
                                                                                     {"%2B", "+"},
                                                                                     {"%2b", "+"},
                                                                                     {"%2D", "-"},
                                                                                     {"%2d", "-"},
                                                                                     {"%2E", "."},
                                                                                     {"%2e", "."},
                                                                                     {"%20", ""}});
    for (const absl::string_view value : absl::StrSplit(list, ',')) values.emplace_back(value);
  }
  return values;
}

absl::StatusOr<double> NumberIn(const std::string& text, const char* name, double most) {
  if (double number = 0; absl::SimpleAtod(text, &number) && std::abs(number) <= most) return number;
  return InvalidArgument("%s is %s; it must be a number between -%g and %g", name, Quoted(text),
                         most, most);
}

absl::Status ReadPlaces(const std::string& query, TerrainPath& parsed) {
  const std::vector<std::string> longitudes = ValuesOf(query, "lon");
  const std::vector<std::string> latitudes = ValuesOf(query, "lat");
  if (longitudes.empty() || longitudes.size() != latitudes.size()) {
    return InvalidArgument(
        "lon has %d values and lat has %d; give one of each for every point, as in "
        "?lon=7.1,7.2&lat=46.5,46.6",
        longitudes.size(), latitudes.size());
  }
  for (size_t i = 0; i < longitudes.size(); ++i) {
    ASSIGN_OR_RETURN(parsed.places.emplace_back(), NumberIn(longitudes[i], "lon", 360));
    ASSIGN_OR_RETURN(parsed.places.emplace_back(), NumberIn(latitudes[i], "lat", 90));
  }
  for (const std::string& value : ValuesOf(query, "ellipsoidal")) {
    if (!absl::SimpleAtob(value, &parsed.ellipsoidal))
      return InvalidArgument("ellipsoidal is %s; it must be true or false", Quoted(value));
  }
  return absl::OkStatus();
}

// A tile's own path says what kind of image it is, so only its metadata has these.
absl::Status ReadImageOptions(const std::string& query, map::TileStyle& style) {
  for (const std::string& value : ValuesOf(query, "format")) {
    if (value != "png" && value != "webp")
      return InvalidArgument("format is %s; it must be png or webp", Quoted(value));
    style.webp = value == "webp";
  }
  for (const std::string& value : ValuesOf(query, "size")) {
    if (!absl::SimpleAtoi(value, &style.pixels))
      return InvalidArgument("size is %s; it must be 256 or 512", Quoted(value));
  }
  return absl::OkStatus();
}

bool ConsumeTile(std::string_view rest, TerrainPath& parsed) {
  map::TileId& tile = parsed.tile.emplace();
  map::TileStyle& style = parsed.style;
  if (!ConsumeNumber(rest, tile.zoom) || !Consume(rest, "/") || !ConsumeNumber(rest, tile.x) ||
      !Consume(rest, "/") || !ConsumeNumber(rest, tile.y))
    return false;
  if (style.is_image() && Consume(rest, "@2x")) style.pixels *= 2;
  style.webp = style.is_image() && rest == ".webp";
  return Consume(rest, ".") &&
         (rest == style.ending() || (style.format == map::TileFormat::kContours && rest == "pbf"));
}

}  // namespace

absl::StatusOr<TerrainPath> TerrainPath::Parse(std::string_view target) {
  const size_t mark = std::min(target.find('?'), target.size());
  const std::string query(target.substr(std::min(mark + 1, target.size())));
  std::string_view rest = target.substr(0, mark).substr(kTerrainPrefix.size());
  TerrainPath parsed{std::string(rest.substr(0, rest.find('/')))};
  rest.remove_prefix(std::min(parsed.name.size() + 1, rest.size()));
  if (rest == "height") {
    RETURN_IF_ERROR(ReadPlaces(query, parsed));
    return parsed;
  }

  using enum map::TileFormat;
  for (const map::TileFormat format : {kTerrarium, kMapbox, kHillshade, kContours}) {
    if (parsed.style.is_mesh() && Consume(rest, std::string(map::TileStyle{format}.name()) + "/"))
      parsed.style.format = format;
  }
  if (rest == (parsed.style.is_mesh() ? "layer.json" : "tile.json")) {
    if (parsed.style.is_image()) RETURN_IF_ERROR(ReadImageOptions(query, parsed.style));
  } else if (!ConsumeTile(rest, parsed)) {
    return InvalidArgument(
        "the path is malformed; after /terrain/NAME/ come layer.json or {z}/{x}/{y}.terrain for "
        "CesiumJS; "
        "{terrarium|mapbox|hillshade}/tile.json or "
        "{terrarium|mapbox|hillshade}/{z}/{x}/{y}[@2x].{png|webp}, and "
        "contours/tile.json or contours/{z}/{x}/{y}.mvt, for MapLibre; and height?lon=X&lat=Y");
  }
  for (const std::string& value :
       ValuesOf(parsed.style.format == kContours ? query : "", "interval")) {
    ASSIGN_OR_RETURN(parsed.style.interval, NumberIn(value, "interval", 10'000));
  }
  RETURN_IF_ERROR(Validate(parsed.style));
  return parsed;
}

}  // namespace batten::http
