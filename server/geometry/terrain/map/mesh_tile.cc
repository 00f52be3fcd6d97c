// A tile is a greedy mesh of a grid whose spacing is about the level's error. Half of that error
// goes to the mesh and a quarter to the Earth's curve, which leaves a quarter for what lies between
// the grid's points. Each side and corner is sampled by a call of its own, which the neighbour
// repeats bit for bit.

#include <bit>
#include <cmath>

#include "kernels/base/status.h"
#include "server/geometry/terrain/map/quantized_mesh.h"
#include "server/geometry/terrain/map/tiles.h"
#include "server/geometry/tessellate/height/height_mesher.h"

namespace batten::map {
namespace {

constexpr int kSteps = 256;
constexpr int kPoints = kSteps + 1;
// With one more point on each side, for slopes.
constexpr int kWidened = kPoints + 2;

int Quantized(int step) {
  return static_cast<int>(std::lround(1.0 * step * kQuantizedMax / kSteps));
}

class MeshTileMaker {
 public:
  MeshTileMaker(Compute& compute, const Surface& surface, const TileId& tile)
      : compute_(compute),
        surface_(surface),
        degrees_(std::ldexp(180.0, -tile.zoom)),
        error_(MeshErrorAt(tile.zoom)),
        purpose_{.spacing = degrees_ / kSteps * kMetresPerDegree,
                 .ellipsoidal = true,
                 .gaps = Purpose::Gaps::kBridged} {
    // Heights are taken where the rounded coordinates will put them.
    for (int i = 0; i < kWidened; ++i) {
      const double share = 1.0 * Quantized(i - 1) / kQuantizedMax;
      longitudes_[i] = (tile.x + share) * degrees_ - 180;
      latitudes_[i] = std::clamp((tile.y + share) * degrees_ - 90, -90.0, 90.0);
    }
  }

  absl::StatusOr<QuantizedMesh> Make() {
    GlobeGrid places(longitudes_, latitudes_);
    ASSIGN_OR_RETURN(widened_, surface_.Sample(compute_, places, purpose_));
    for (int row = 0; row < kPoints; ++row)
      std::copy_n(&widened_[(row + 1) * kWidened + 1], kPoints, &heights_[row * kPoints]);

    // A chord of length L dips L^2 / 8 R below the ellipsoid.
    const double cells = degrees_ * kMetresPerDegree / std::sqrt(kEquatorRadius * error_);
    const int stride =
        kSteps / static_cast<int>(std::bit_ceil(static_cast<unsigned>(std::ceil(cells))));
    HeightMeshOptions options{.tolerance = error_ / 2, .fixed_border = true};
    for (int row = stride; row < kSteps; row += stride) {
      for (int column = stride; column < kSteps; column += stride)
        options.seeds.push_back({column, row});
    }
    RETURN_IF_ERROR(SampleBorder());
    for (int side = 0; side < 4; ++side) {
      std::array<double, kPoints> profile;
      for (int i = 0; i < kPoints; ++i) profile[i] = Height(OnSide(side, i));
      for (const int i : SimplifyProfile(profile, options.tolerance, stride))
        options.seeds.push_back(OnSide(side, i));
    }

    ASSIGN_OR_RETURN(HeightMesh flat, MeshHeights(kPoints, heights_, options, Job::Current()));

    QuantizedMesh mesh{
        .box = {{longitudes_[1], longitudes_[kPoints]}, {latitudes_[1], latitudes_[kPoints]}},
        .indices = std::move(flat.indices)};
    for (const GridPoint& point : flat.vertices) {
      mesh.vertices.push_back(
          {Quantized(point[0]), Quantized(point[1]), Height(point), Slope(point)});
    }
    return mesh;
  }

 private:
  // Sides 0 and 1 are the south and north, and 2 and 3 the west and east.
  static GridPoint OnSide(int side, int i) {
    return side < 2 ? GridPoint{i, side * kSteps} : GridPoint{(side - 2) * kSteps, i};
  }

  double& Height(const GridPoint& point) { return heights_[point[1] * kPoints + point[0]]; }

  Vec2 Slope(const GridPoint& point) const {
    const auto [column, row] = point;
    const double* at = &widened_[(row + 1) * kWidened + column + 1];
    const double east =
        (longitudes_[column + 2] - longitudes_[column]) * std::cos(latitudes_[row + 1] * kRadian);
    const double north = latitudes_[row + 2] - latitudes_[row];
    if (std::abs(latitudes_[row + 1]) == 90) return Vec2::Zero();
    return Vec2((at[1] - at[-1]) / east, (at[kWidened] - at[-kWidened]) / north) / kMetresPerDegree;
  }

  // Replaces a box of the grid by heights rounded to a step that every tile of the level can hold.
  absl::Status Resample(const Window& box) {
    std::vector<double> longitudes(&longitudes_[box.column + 1],
                                   &longitudes_[box.column + 1] + box.columns);
    if (longitudes[0] == 180) longitudes[0] = -180;
    const auto latitudes = std::span(latitudes_).subspan(box.row + 1, box.rows);
    // A pole is one point, whatever the longitude.
    if (box.rows == 1 && std::abs(latitudes[0]) == 90) std::ranges::fill(longitudes, 0);
    GlobeGrid places(longitudes, latitudes);
    ASSIGN_OR_RETURN(const std::vector<double> heights,
                     surface_.Sample(compute_, places, purpose_));
    const double step = std::clamp(std::ldexp(1.0, std::ilogb(error_ / 16)), 0x1p-10, 1.0);
    for (int i = 0; i < box.columns * box.rows; ++i) {
      Height({box.column + i % box.columns, box.row + i / box.columns}) =
          step * std::round(heights[i] / step);
    }
    return absl::OkStatus();
  }

  absl::Status SampleBorder() {
    for (const int end : {0, kSteps}) {
      for (const Window& box : {Window{1, end, kSteps - 1, 1}, Window{end, 1, 1, kSteps - 1},
                                Window{0, end, 1, 1}, Window{kSteps, end, 1, 1}}) {
        RETURN_IF_ERROR(Resample(box));
      }
    }
    return absl::OkStatus();
  }

  Compute& compute_;
  const Surface& surface_;
  double degrees_;
  double error_;
  Purpose purpose_;
  std::array<double, kWidened> longitudes_;
  std::array<double, kWidened> latitudes_;
  std::vector<double> widened_;
  std::vector<double> heights_ = std::vector<double>(size_t{kPoints} * kPoints);
};

}  // namespace

absl::StatusOr<std::string> MakeMeshTile(Compute& compute, const Surface& surface,
                                         const TileId& tile, bool with_normals) {
  ASSIGN_OR_RETURN(QuantizedMesh mesh, MeshTileMaker(compute, surface, tile).Make());
  return Encode(std::move(mesh), with_normals);
}

}  // namespace batten::map
