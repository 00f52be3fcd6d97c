#ifndef SERVER_GEOMETRY_QUERY_FIGURE_H_
#define SERVER_GEOMETRY_QUERY_FIGURE_H_

#include <memory>
#include <optional>
#include <vector>

#include <string>
#include "server/geometry/brep/brep.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/triangle_mesh.h"
#include "server/geometry/terrain/site.h"

namespace batten::query {

using Transform = brep::Transform;

// What a query is asked of: a CAD model, a mesh or patches. Whatever owns them
// must outlive this.
struct Figure {
  const brep::Brep* cad = nullptr;
  const TriangleMesh* mesh = nullptr;
  // Whether the mesh stands for a height surface, whose parameters are x and y.
  bool meshed_graph = false;
  Patches patches;
  // The samples of a terrain, which is then also the one patch.
  std::shared_ptr<const Raster> cells;
  // For a height surface.
  std::shared_ptr<const Site> site;
  // Whether that ends where it has no data.
  bool masked = false;
  // Holds it.
  Box3 bounds;
  // How far it may be from the model that it stands for.
  double error = 0;
  // Names all of the above, so that what is built from it can be kept. Empty if nothing should be.
  std::string key;

  const GridInfo* ground() const { return cells ? &cells->info() : site ? &site->ground : nullptr; }
  // From its coordinates to lengths. That is the identity, except for ground: there the result is
  // about `origin`, and right only near it.
  Transform FrameAt(const Vec3& origin) const;
  // The diagonal of its bounds, as a length.
  double size() const;
};

Box3 ToBox3(const Box& box);

// One curve or surface of a patch. A volume has one for each side.
struct Sheet {
  int patch = 0;
  SpaceView view;
  // The patch's parameters that the view's stand for, and the value of a volume's third.
  std::array<int, 2> axes = {0, 1};
  double fixed = 0;
  // -1 if Su x Sv points into its volume.
  double side = 1;
};

// Fails for a patch of three parameters that is no volume in space.
absl::StatusOr<std::vector<Sheet>> SheetsOf(Compute& compute, const Figure& figure);

// The rectangles of a sheet that have no break inside, less the gaps of a masked figure. A curve's
// have no height, and a triangle's is the unit square.
absl::StatusOr<std::vector<Rectangle>> SpansOf(const Figure& figure, const Sheet& sheet);

inline std::array<Vec3, 3> CornersOf(const TriangleMesh& mesh, size_t triangle) {
  const uint32_t* corners = &mesh.triangles[3 * triangle];
  return {mesh.position(corners[0]), mesh.position(corners[1]), mesh.position(corners[2])};
}

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_FIGURE_H_
