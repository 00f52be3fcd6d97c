#include "server/geometry/terrain/map/tiles.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <string_view>
#include <utility>

#include "kernels/base/bytes.h"
#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten::map {
namespace {

constexpr int kContourSteps = 256;
// Lines run on this far past the tile, so that wide strokes join.
constexpr int kContourBuffer = 2;
constexpr int kContourPoints = kContourSteps + 1 + 2 * kContourBuffer;
// The tile's coordinates run from 0 to this.
constexpr int kContourExtent = 4096;
// Far more than can be told apart on a tile.
constexpr double kMostSegments = 1e6;

// A side of the grid's squares: twice the index of its first point, plus 1 if it runs down.
using GridSide = int;

// The segments of each level, from side to side, with higher ground always on the same hand.
using Segments = std::map<int64_t, std::map<GridSide, GridSide>>;

// A round number, near 0.6 of a pixel's width at the equator: 20 m at zoom 12.
double UsualInterval(int zoom) {
  const double wanted =
      std::clamp(std::ldexp(0.6 * 360 * kMetresPerDegree / kContourSteps, -zoom), 0.1, 1000.0);
  const double power = std::pow(10, std::floor(std::log10(wanted)));
  return power * (wanted < 2 * power ? 1 : wanted < 5 * power ? 2 : 5);
}

// Marching squares, on heights in intervals.
absl::StatusOr<Segments> FindSegments(std::span<const double> heights) {
  Segments segments;
  double count = 0;
  for (int first = 0; first < kContourPoints * (kContourPoints - 1); ++first) {
    if (first % kContourPoints == kContourPoints - 1) continue;
    // Clockwise from the north-west, each with the side that leaves it.
    const std::array corners = {heights[first], heights[first + 1],
                                heights[first + kContourPoints + 1],
                                heights[first + kContourPoints]};
    const std::array sides = {2 * first, 2 * first + 3, 2 * (first + kContourPoints),
                              2 * first + 1};
    const double mean = (corners[0] + corners[1] + corners[2] + corners[3]) / 4;
    if (std::isnan(mean)) continue;
    const auto [low, high] = std::ranges::minmax(corners);
    count += std::floor(high) - std::floor(low);
    if (count > kMostSegments || std::abs(mean) > 1e15)
      return InvalidArgument("the tile has too many contour lines; ask for a larger interval");
    for (auto level = static_cast<int64_t>(std::floor(low)) + 1; static_cast<double>(level) <= high;
         ++level) {
      const auto above = [&](int corner) {
        return corners[corner % 4] >= static_cast<double>(level);
      };
      // At a saddle, the middle says which corners are joined.
      const int way = mean >= static_cast<double>(level) ? 3 : 1;
      for (int side = 0; side < 4; ++side) {
        if (above(side) || !above(side + 1)) continue;
        int end = side + way;
        while (!above(end) || above(end + 1)) end += way;
        segments[level][sides[side]] = sides[end % 4];
      }
    }
  }
  return segments;
}

void AppendField(std::string& message, int field, std::string_view content) {
  AppendVarint(message, field << 3 | 2);
  AppendVarint(message, content.size());
  message += content;
}

void AppendNumberField(std::string& message, int field, uint64_t number) {
  AppendVarint(message, field << 3);
  AppendVarint(message, number);
}

// The drawing commands for one level's segments, which are used up.
std::string DrawLines(std::span<const double> heights, double level,
                      std::map<GridSide, GridSide>& segments) {
  using Point = std::array<int, 2>;
  const auto crossing = [&](GridSide side) {
    const int from = side / 2;
    const int row = from / kContourPoints;
    const double share = (level - heights[from]) /
                         (heights[from + (side % 2 == 0 ? 1 : kContourPoints)] - heights[from]);
    const auto coordinate = [](double steps) {
      return static_cast<int>(
          std::lround((steps - kContourBuffer) * kContourExtent / kContourSteps));
    };
    return Point{coordinate(from % kContourPoints + (side % 2 == 0 ? share : 0)),
                 coordinate(row + (side % 2 == 0 ? 0 : share))};
  };
  std::string commands;
  Point pen{};
  const auto draw = [&](GridSide start) {
    std::vector line = {crossing(start)};
    for (auto at = segments.find(start); at != segments.end();) {
      Pace(300);
      const GridSide next = at->second;
      segments.erase(at);
      if (const Point point = crossing(next); point != line.back()) line.push_back(point);
      at = segments.find(next);
    }
    for (size_t i = 0; line.size() > 1 && i < line.size(); ++i) {
      // MoveTo once, and then LineTo for all the rest.
      if (i < 2) AppendVarint(commands, i == 0 ? 1 << 3 | 1 : (line.size() - 1) << 3 | 2);
      for (const int axis : {0, 1}) {
        const int step = line[i][axis] - std::exchange(pen[axis], line[i][axis]);
        AppendVarint(commands, step < 0 ? -2 * step - 1 : 2 * step);
      }
    }
  };
  // Lines with ends first. Only loops are then left.
  std::set<GridSide> starts;
  for (const auto& [from, to] : segments) starts.insert(from);
  for (const auto& [from, to] : segments) starts.erase(to);
  for (const GridSide start : starts) draw(start);
  while (!segments.empty()) draw(segments.begin()->first);
  return commands;
}

}  // namespace

// The numbers of fields are those of the specification's vector_tile.proto, version 2.
absl::StatusOr<std::string> MakeContourTile(Compute& compute, const Surface& surface,
                                            const TileStyle& style, const TileId& tile) {
  ASSIGN_OR_RETURN(
      std::vector<double> heights,
      SampleTile(compute, surface, tile, {kContourSteps, -kContourBuffer, kContourPoints},
                 Purpose::Gaps::kEmpty));
  const double interval = style.interval > 0 ? style.interval : UsualInterval(tile.zoom);
  // Rounding keeps level ground at a line's own height from breaking up into specks.
  for (double& height : heights) height = std::round(height / interval * 1e6) / 1e6;
  ASSIGN_OR_RETURN(Segments segments, FindSegments(heights));

  std::string layer;
  AppendNumberField(layer, 15, 2);
  AppendField(layer, 1, "contours");
  AppendNumberField(layer, 5, kContourExtent);
  for (const char* key : {"height", "major"}) AppendField(layer, 3, key);
  for (const int truth : {0, 1}) {
    std::string value;
    AppendNumberField(value, 7, truth);
    AppendField(layer, 4, value);
  }
  for (uint64_t values = 2; auto& [level, own] : segments) {
    const std::string commands = DrawLines(heights, static_cast<double>(level), own);
    if (commands.empty()) continue;
    std::string value(1, 3 << 3 | 1);
    AppendFixed(value, std::round(static_cast<double>(level) * interval * 1e6) / 1e6);
    AppendField(layer, 4, value);
    std::string tags;
    for (const uint64_t index :
         {uint64_t{0}, values++, uint64_t{1}, uint64_t{level % 5 == 0 ? 1U : 0U}})
      AppendVarint(tags, index);
    std::string feature;
    AppendField(feature, 2, tags);
    AppendNumberField(feature, 3, 2);
    AppendField(feature, 4, commands);
    AppendField(layer, 2, feature);
  }
  std::string bytes;
  AppendField(bytes, 3, layer);
  return bytes;
}

}  // namespace batten::map
