#include "server/geometry/methods/lattice/own_tiles.h"

#include <cmath>
#include <map>
#include <numbers>
#include <utility>

#include "server/geometry/methods/implicit/isosurface.h"
#include "server/geometry/methods/implicit/scalar_field.h"
#include "server/geometry/methods/lattice/tile_faces.h"

namespace batten::micro {
namespace {

// Of the 3 x 3 x 3 boxes that the cube is cut into, the bars fill some.
class Bars {
 public:
  using Index = std::array<int, 3>;

  Bars(OwnTile shape, const std::array<double, 2>& thickness)
      : shape_(shape), thickness_(thickness) {}

  // Calls visit(corners, cap) for each face that the solid shows, with corners for u, then v.
  template <typename Visit>
  void ForEachFace(bool caps, Visit visit) const {
    ForEachBox([&](const Index& box) {
      for (int face = 0; face < 6; ++face) {
        const int axis = face / 2;
        Index beyond = box;
        beyond[axis] += 2 * (face % 2) - 1;
        const bool is_cap = beyond[axis] < 0 || beyond[axis] > 2;
        if (is_cap ? !caps : IsFilled(beyond)) continue;
        std::array<Index, 4> corners = {box, box, box, box};
        for (int corner = 0; corner < 4; ++corner) {
          corners[corner][axis] += face % 2;
          corners[corner][(axis + 2 - face % 2) % 3] += corner / 2;
          corners[corner][(axis + 1 + face % 2) % 3] += corner % 2;
        }
        visit(corners, is_cap ? face : -1);
      }
    });
  }

  template <typename Visit>
  void ForEachBox(Visit visit) const {
    for (int box = 0; box < 27; ++box) {
      if (const Index index = {box / 9, box / 3 % 3, box % 3}; IsFilled(index)) visit(index);
    }
  }

  Vec3 PointAt(const Index& corner, int grade) const {
    const double inner =
        shape_ == OwnTile::kCross ? (1 - thickness_[grade]) / 2 : thickness_[grade] / 2;
    const std::array cuts = {0.0, inner, 1 - inner, 1.0};
    return {cuts[corner[0]], cuts[corner[1]], cuts[corner[2]]};
  }

  // A bilinear or trilinear patch.
  TilePatch PatchOn(std::span<const Index> corners, int cap = -1) const {
    std::array<std::shared_ptr<const Patch>, 2> ends;
    for (int grade = 0; grade < (thickness_[0] == thickness_[1] ? 1 : 2); ++grade) {
      NurbsDefinition definition{
          std::vector<NurbsAxis>(corners.size() == 4 ? 2 : 3, {1, {0, 0, 1, 1}})};
      for (const Index& corner : corners)
        std::ranges::copy(PointAt(corner, grade), std::back_inserter(definition.control_points));
      ends[grade] = Nurbs::Create(std::move(definition)).value();
    }
    return {ends[0], ends[1], cap};
  }

 private:
  bool IsFilled(const Index& box) const {
    return (std::ranges::count(box, 1) >= 2) == (shape_ == OwnTile::kCross);
  }

  OwnTile shape_;
  std::array<double, 2> thickness_;
};

Tile TileOfBars(const Bars& bars, bool solid, bool caps) {
  SplineTile splines;
  TileMesh mesh;
  std::map<Bars::Index, uint32_t> numbers;
  bars.ForEachFace(caps, [&](std::array<Bars::Index, 4> corners, int cap) {
    std::array<uint32_t, 4> quad{};
    for (int k = 0; k < 4; ++k) {
      quad[k] = numbers.try_emplace(corners[k], mesh.seeds.size()).first->second;
      if (quad[k] == mesh.seeds.size())
        mesh.seeds.push_back({bars.PointAt(corners[k], 0),
                              bars.PointAt(corners[k], 1) - bars.PointAt(corners[k], 0)});
    }
    mesh.facets.push_back({{quad[0], quad[2], quad[3]}, cap});
    mesh.facets.push_back({{quad[0], quad[3], quad[1]}, cap});
    if (solid) return;
    splines.patches.push_back(bars.PatchOn(corners, cap));
    std::swap(corners[1], corners[2]);
    splines.mirrored.push_back(bars.PatchOn(corners, cap));
  });
  bars.ForEachBox([&](const Bars::Index& box) {
    std::array<Bars::Index, 8> corners{};
    for (int k = 0; k < 8; ++k) corners[k] = {box[0] + k / 4, box[1] + k / 2 % 2, box[2] + k % 2};
    if (solid) splines.patches.push_back(bars.PatchOn(corners));
  });
  return {std::move(splines), [mesh = std::move(mesh)](double /*tolerance*/) { return mesh; }};
}

// The wall is where |g| is at most this times the thickness: pi times g's mean slope by its angles.
constexpr double kLevelOfThickness = 4.8;
// The wall must keep |g| below 1, where its sections by the cube's faces would change their shape.
constexpr double kThickestGyroid = 0.17;

// The usual sin x cos y + sin y cos z + sin z cos x, with x moved on by a quarter turn. That keeps
// the wall off the cube's corners.
double GyroidAt(const Vec3& point, Vec3* gradient = nullptr) {
  // So that opposite faces get the very same numbers.
  const Eigen::Array3d angles =
      2 * std::numbers::pi * (point.array() == 1).select(0, point.array());
  const Eigen::Array3d s = angles.sin();
  const Eigen::Array3d c = angles.cos();
  if (gradient != nullptr)
    *gradient =
        2 * std::numbers::pi *
        Vec3(-s[0] * c[1] - s[2] * c[0], c[1] * c[2] - c[0] * s[1], -s[1] * s[2] - c[2] * s[0]);
  return c[0] * c[1] + s[1] * c[2] - s[2] * s[0];
}

// Newton's method, with the steps across a face fading out near it, so that points stay in the
// cube.
Vec3 OntoGyroid(Vec3 point, double level) {
  constexpr double kFadeWidth = 0.3;
  constexpr double kLongestStep = 0.03;
  for (int step = 0; step < 100; ++step) {
    Vec3 gradient;
    const double excess = GyroidAt(point, &gradient) - level;
    if (std::abs(excess) < 1e-12) break;
    const Eigen::Array3d room = point.array().min(1 - point.array());
    const Eigen::Array3d depth = (room / kFadeWidth).min(1);
    const Vec3 way = (gradient.array() * depth * (2 - depth)).matrix().normalized();
    const double longest =
        std::min(kLongestStep, (room > 0).select(room / (4 * way.array().abs()), 1).minCoeff());
    point -= std::clamp(excess / gradient.dot(way), -longest, longest) * way;
  }
  return point;
}

// Both sides of the wall have the seeds of one mesh of its middle, with the side in shift.x. Its
// caps are then strips between the two, which cannot fold at any thickness.
absl::StatusOr<TileMesh> GyroidMesh(Compute& compute, const std::array<double, 2>& thickness,
                                    bool caps, Job& job) {
  constexpr int kSteps = 16;
  constexpr double kSeedTolerance = 0.012;
  std::vector<double> samples;
  ForEachIndex(std::vector<size_t>(3, kSteps + 1), [&](const GridIndex& at) {
    samples.push_back(GyroidAt(Eigen::Vector<size_t, 3>(at.data()).cast<double>() / kSteps));
  });
  ASSIGN_OR_RETURN(
      const auto field,
      ScalarField::Create(
          {{kSteps + 1, kSteps + 1, kSteps + 1}, {}, {1.0 / kSteps, 1.0 / kSteps, 1.0 / kSteps}},
          std::move(samples)));
  ASSIGN_OR_RETURN(const implicit::Isosurface middle,
                   implicit::ExtractIsosurface(compute, *field,
                                               {.value = 0,
                                                .tolerance = kSeedTolerance,
                                                .inside_above = false,
                                                .open = true,
                                                .on_surface = true},
                                               job));
  TileMesh tile{.error = kSeedTolerance};
  for (size_t vertex = 0; vertex < middle.mesh.vertex_count(); ++vertex)
    tile.seeds.push_back({middle.mesh.position(vertex)});
  for (size_t first = 0; first < middle.mesh.triangles.size(); first += 3)
    std::copy_n(&middle.mesh.triangles[first], 3, tile.facets.emplace_back().corners.begin());
  // The ends of rims on the cube's edges are found from samples, which differ a little from face to
  // face.
  for (Seed& seed : tile.seeds) seed.base = OntoGyroid(seed.base, 0);
  for (int axis = 0; axis < 3; ++axis) RETURN_IF_ERROR(MatchFaces(tile, axis));

  const std::vector<mesh::RimEdge> rim = OpenEdges(tile);
  const auto count = static_cast<uint32_t>(tile.seeds.size());
  for (uint32_t vertex = 0; vertex < count; ++vertex) {
    tile.seeds[vertex].shift.x() = 1;
    tile.seeds.push_back({tile.seeds[vertex].base, -Vec3::UnitX()});
  }
  for (size_t facet = tile.facets.size(); facet-- > 0;) {
    const auto [a, b, c] = tile.facets[facet].corners;
    tile.facets.push_back({{count + a, count + c, count + b}});
  }
  for (size_t i = 0; i < rim.size() && caps; ++i) {
    const auto [a, b] = rim[i];
    const int cap = std::countr_zero(static_cast<mesh::Walls>(tile.WallsOf(a) & tile.WallsOf(b)));
    tile.facets.push_back({{b, a, count + a}, cap});
    tile.facets.push_back({{b, count + a, count + b}, cap});
  }
  // The rule puts every vertex on the true wall, whatever its seed.
  tile.error = tile.matching = 0;
  tile.rule = [thickness](const Seed& seed, double grade) {
    return OntoGyroid(seed.base, seed.shift.x() * kLevelOfThickness *
                                     std::lerp(thickness[0], thickness[1], grade));
  };
  return tile;
}

}  // namespace

absl::StatusOr<Tile> MakeOwnTile(Compute& compute, OwnTile shape, std::span<const double> thickness,
                                 bool solid, bool caps, Job& job) {
  const bool is_gyroid = shape == OwnTile::kGyroid;
  if (thickness.size() > 2)
    return InvalidArgument("thickness has %d numbers; it takes one, or two to grade it",
                           thickness.size());
  const double usual = is_gyroid ? 0.1 : 0.25;
  const std::array ends = {thickness.empty() ? usual : thickness.front(),
                           thickness.empty() ? usual : thickness.back()};
  const Interval allowed{0.001, is_gyroid ? kThickestGyroid : 0.99};
  for (const double end : ends) {
    if (!allowed.Contains(end))
      return InvalidArgument("thickness is %g; as a share of a tile it must be from %g to %g", end,
                             allowed.min, allowed.max);
  }
  if (!is_gyroid) return TileOfBars(Bars(shape, ends), solid, caps);
  if (solid) return InvalidArgument("solid is for struts and crosses");
  return Tile{.mesh = [&compute, &job, ends, caps](double /*tolerance*/) {
    return GyroidMesh(compute, ends, caps, job);
  }};
}

}  // namespace batten::micro
