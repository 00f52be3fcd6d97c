#include "server/geometry/methods/lattice/tile.h"

#include <algorithm>
#include <set>
#include <utility>

#include "server/geometry/methods/lattice/tile_faces.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten::micro {
namespace {

// How finely a tile is meshed just to check it. Gaps of twice this could pass.
constexpr double kCheckTolerance = 1e-4;

// Gives equal seeds one number, and leaves out what that collapses.
class TileBuilder {
 public:
  uint32_t Add(const Seed& seed) {
    const auto [entry, added] = numbers_.try_emplace(seed.key(), tile_.seeds.size());
    if (added) tile_.seeds.push_back(seed);
    return entry->second;
  }

  void AddTriangle(const std::array<Seed, 3>& seeds) {
    Pace(200);
    const Corners corners = {Add(seeds[0]), Add(seeds[1]), Add(seeds[2])};
    if (corners[0] != corners[1] && corners[1] != corners[2] && corners[2] != corners[0])
      tile_.facets.push_back({corners});
  }

  void AddSegment(const Seed& from, const Seed& to) {
    const uint32_t first = Add(from);
    if (tile_.lines.empty() || tile_.lines.back().back() != first) tile_.lines.push_back({first});
    tile_.lines.back().push_back(Add(to));
  }

  absl::StatusOr<TileMesh> Finish(double error, const TileRules& rules) && {
    tile_.error = error;
    RETURN_IF_ERROR(SnapToCube(tile_));
    if (rules.caps) Cap(tile_);
    for (int axis = 0; axis < 3; ++axis) {
      if (rules.repeats[axis]) RETURN_IF_ERROR(MatchFaces(tile_, axis));
    }
    return std::move(tile_);
  }

 private:
  TileMesh tile_;
  HashMap<std::array<double, 6>, uint32_t> numbers_;
};

// The faces at which a tile's volumes meet, by patch. They are inside the solid.
absl::StatusOr<std::set<std::pair<int, int>>> InnerFaces(Compute& compute, const Patches& patches) {
  Patches volumes;
  std::vector<int> numbers;
  for (int i = 0; i < std::ssize(patches); ++i) {
    if (patches[i]->parameters() != 3) continue;
    volumes.push_back(patches[i]);
    numbers.push_back(i);
  }
  ASSIGN_OR_RETURN(const std::vector<SharedFace> shared, FindSharedFaces(compute, volumes));
  std::set<std::pair<int, int>> inner;
  for (const SharedFace& face : shared) {
    for (int side = 0; side < 2; ++side)
      inner.emplace(numbers[face.volumes[side]], face.faces[side]);
  }
  return inner;
}

absl::StatusOr<TileMesh> MeshOfPatches(Compute& compute, const Patches& patches, double tolerance,
                                       const TileRules& rules, Job& job) {
  ASSIGN_OR_RETURN(const auto inner, InnerFaces(compute, patches));
  ASSIGN_OR_RETURN(const auto tessellator,
                   Tessellator::Create(compute, patches, {.tolerance = tolerance}, job));
  ASSIGN_OR_RETURN(const std::vector<Mesh> meshes, tessellator->Rest(job));
  TileBuilder builder;
  for (const Mesh& mesh : meshes) {
    const Box domain = patches[mesh.patch]->domain();
    for (size_t first = 0; first < mesh.indices.size(); first += mesh.corners) {
      std::array<Seed, 3> seeds;
      mesh::Walls faces = mesh.parameter_count() == 3 ? 63 : 0;
      for (int k = 0; k < mesh.corners; ++k) {
        const size_t vertex = mesh.indices[first + k];
        seeds[k].base = Vec3(&mesh.positions[3 * vertex]);
        if (faces != 0) faces &= mesh::WallsAt(Vec3(&mesh.parameters[3 * vertex]), domain);
      }
      if (mesh.corners == 2) {
        builder.AddSegment(seeds[0], seeds[1]);
      } else if (!inner.contains({mesh.patch, std::countr_zero(faces)})) {
        builder.AddTriangle(seeds);
      }
    }
  }
  return std::move(builder).Finish(tessellator->Summary().max_error, rules);
}

// A patch that stays clear of the cube's faces needs no check.
absl::Status CheckPatches(Compute& compute, const Patches& patches, TileRules rules, Job& job) {
  for (size_t i = 0; i < patches.size(); ++i) {
    if (patches[i]->dimension() == 1)
      return InvalidArgument("patch %d is a function; a tile needs x, y and z", i);
  }
  const Box bounds = BoundInSpace(patches);
  if (std::ranges::all_of(bounds, [](const Interval& range) {
        return range.min > kFaceSlack && range.max < 1 - kFaceSlack;
      }))
    return absl::OkStatus();
  double size = 1;
  for (const Interval& range : bounds) size = std::max({size, -range.min, range.max});
  rules.caps = true;
  return MeshOfPatches(compute, patches, kCheckTolerance * size, rules, job).status();
}

bool HaveOneBasis(const Patch& a, const Patch& b) {
  const auto* first = dynamic_cast<const Nurbs*>(&a);
  const auto* second = dynamic_cast<const Nurbs*>(&b);
  return first != nullptr && second != nullptr &&
         first->definition().weights == second->definition().weights &&
         std::ranges::equal(first->definition().axes, second->definition().axes,
                            [](const NurbsAxis& one, const NurbsAxis& other) {
                              return one.degree == other.degree && one.knots == other.knots &&
                                     one.periodic == other.periodic;
                            });
}

int FaceHolding(const std::shared_ptr<const Patch>& patch) {
  const Box bounds = BoundInSpace({patch});
  for (int face = 0; face < 6 && patch->parameters() == 2; ++face) {
    if (std::max(face % 2 - bounds[face / 2].min, bounds[face / 2].max - face % 2) <= kFaceSlack)
      return face;
  }
  return -1;
}

}  // namespace

absl::StatusOr<Tile> TileOfPatches(Compute& compute, const Patches& patches, const Patches& graded,
                                   const TileRules& rules, Job& job) {
  RETURN_IF_ERROR(Within("tile: ", CheckPatches(compute, patches, rules, job)));
  if (!graded.empty()) {
    if (!std::ranges::equal(patches, graded,
                            [](const auto& a, const auto& b) { return HaveOneBasis(*a, *b); }))
      return InvalidArgument(
          "graded_tile and tile must be NURBS with the same degrees, knots and weights, or meshes "
          "with the same triangles");
    RETURN_IF_ERROR(Within("graded_tile: ", CheckPatches(compute, graded, rules, job)));
  }
  SplineTile splines;
  for (size_t i = 0; i < patches.size(); ++i)
    splines.patches.push_back({patches[i], graded.empty() ? nullptr : graded[i],
                               rules.exact_caps ? FaceHolding(patches[i]) : -1});
  const bool is_graded = !graded.empty();
  return Tile{
      std::move(splines),
      [&compute, &job, patches, rules, is_graded](double tolerance) -> absl::StatusOr<TileMesh> {
        if (is_graded)
          return InvalidArgument(
              "graded splines have only the exact form; store that and tessellate it, or grade two "
              "meshes");
        return Within("tile: ", MeshOfPatches(compute, patches, tolerance, rules, job));
      }};
}

absl::StatusOr<Tile> TileOfTriangles(const TriangleMesh& mesh, const TriangleMesh* graded,
                                     const TileRules& rules) {
  if (graded != nullptr && graded->triangles.size() != mesh.triangles.size())
    return InvalidArgument("graded_tile has %d triangles, and tile %d; they must be the same ones",
                           graded->triangle_count(), mesh.triangle_count());
  TileBuilder builder;
  for (size_t first = 0; first < mesh.triangles.size(); first += 3) {
    std::array<Seed, 3> seeds;
    for (size_t k = 0; k < 3; ++k) {
      seeds[k].base = mesh.position(mesh.triangles[first + k]);
      if (graded != nullptr)
        seeds[k].shift = graded->position(graded->triangles[first + k]) - seeds[k].base;
    }
    builder.AddTriangle(seeds);
  }
  ASSIGN_OR_RETURN(TileMesh tile, Within("tile: ", std::move(builder).Finish(0, rules)));
  return Tile{.mesh = [tile = std::move(tile)](double /*tolerance*/) { return tile; }};
}

}  // namespace batten::micro
