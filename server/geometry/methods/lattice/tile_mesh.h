#ifndef SERVER_GEOMETRY_METHODS_LATTICE_TILE_MESH_H_
#define SERVER_GEOMETRY_METHODS_LATTICE_TILE_MESH_H_

#include <functional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "server/base/hash_tables.h"
#include "server/geometry/tessellate/wall_caps.h"

namespace batten::micro {

using mesh::Corners;

inline constexpr Box kUnitCube = {Interval{0, 1}, Interval{0, 1}, Interval{0, 1}};

// What a vertex of a tile is made from, at any grade. Seeds between two vertices are blends of
// theirs.
struct Seed {
  Vec3 base = Vec3::Zero();
  Vec3 shift = Vec3::Zero();

  Seed Toward(const Seed& other, double share) const {
    return {base + share * (other.base - base), shift + share * (other.shift - shift)};
  }
  std::array<double, 6> key() const {
    return {base.x(), base.y(), base.z(), shift.x(), shift.y(), shift.z()};
  }
};

// A tile as triangles and polylines in the unit cube.
struct TileMesh {
  struct Facet {
    Corners corners;
    // As in TilePatch.
    int cap = -1;
  };

  // A vertex lies at base + grade * shift, unless there is a rule for a curved tile. Either keeps a
  // seed in the faces of the cube that its base is in.
  Vec3 Place(const Seed& seed, double grade) const {
    return rule ? rule(seed, grade) : seed.base + grade * seed.shift;
  }
  mesh::Walls WallsOf(uint32_t vertex) const {
    return mesh::WallsAt(seeds[vertex].base, kUnitCube);
  }

  // For each vertex in a face along the axis: the same one in the opposite face; otherwise -1.
  std::vector<int> Twins(int axis) const;

  // Puts in each edge and segment the seeds that `between` gives for it, and returns whether it
  // gave any. It gets the ends in an order that depends only on their seeds, so opposite faces are
  // split alike. It is also asked about new edges across a triangle.
  bool SplitEdges(absl::FunctionRef<std::vector<Seed>(uint32_t, uint32_t)> between);

  std::vector<Seed> seeds;
  std::vector<Facet> facets;
  std::vector<std::vector<uint32_t>> lines;
  std::function<Vec3(const Seed&, double)> rule;
  // How far this is from the tile that it stands for, as a share of the cube's side.
  double error = 0;
  // How much further its rims were moved to match each other.
  double matching = 0;
};

// An edge's ends, the lower number first.
using EdgeKey = std::pair<uint32_t, uint32_t>;

// The edges with an odd number of triangles, each as one of those runs along it. The caps in the
// faces of `left_out` do not count.
std::vector<mesh::RimEdge> OpenEdges(const TileMesh& tile, mesh::Walls left_out = 0);

}  // namespace batten::micro

#endif  // SERVER_GEOMETRY_METHODS_LATTICE_TILE_MESH_H_
