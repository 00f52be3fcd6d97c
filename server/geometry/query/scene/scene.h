#ifndef SERVER_GEOMETRY_QUERY_SCENE_SCENE_H_
#define SERVER_GEOMETRY_QUERY_SCENE_SCENE_H_

#include <memory>
#include <string>
#include <vector>

#include "server/geometry/query/scene/draft.h"

namespace batten::query {

// A figure, or one tile of a terrain, ready to be searched. Immutable, so thread-safe.
struct Scene {
  // What a kFaceId stands for, if that is a sheet.
  struct Label {
    int patch = 0;
    std::array<int, 2> axes = {0, 1};
    double fixed = 0;
    // Then its v is a share of 1 - u.
    bool triangular = false;
  };

  // Calls visit(leaf) for those under a link whose boxes pass `meets`.
  template <typename Meets, typename Visit>
  void ForEachLeaf(double link, const Meets& meets, const Visit& visit) const {
    const double* record = table.view().At(std::abs(link));
    if (link < 0) return visit(record);
    for (int k = 0; k < 4; ++k) {
      const auto corner = [&](int first) {
        return Vec3(record[first + k], record[first + 4 + k], record[first + 8 + k]);
      };
      const Box3 box(corner(layout::kNodeLow), corner(layout::kNodeHigh));
      if (!box.isEmpty() && meets(box)) ForEachLeaf(record[layout::kNodeLinks + k], meets, visit);
    }
  }
  // The records of its placements, in no order.
  std::vector<const double*> Placements() const;

  kernels::SceneTable table;
  // From the figure's coordinates to the table's.
  Transform frame = Transform::Identity();
  // How far the table may be from the figure.
  double error = 0;
  // The widest gap between faces that share an edge.
  double gap = 0;
  // Empty unless its faces are sheets.
  std::vector<Label> labels;
  bool has_solids = false;
  // Why a shell is open, if one is.
  std::string opening;
  std::vector<std::string> assumptions;
  // Of the shapes that it keeps alive.
  size_t shape_bytes = 0;
};

// From a body's coordinates to its scene's.
Transform TransformOf(const double* placement);

// The distance that counts as none in a box: its share of the size, and the rounding of
// coordinates.
double SlackOf(const Box3& box);

// A tree of a draft, and a place for it.
struct Placement {
  double root = 0;
  Box3 box;
  double slack = 0;
  // As kSolids.
  int solids = 0;
  int node = -1;
  Transform transform = Transform::Identity();
};

// Adds the placements and their tree.
kernels::SceneTable FinishTable(Draft draft, std::span<const Placement> placements,
                                std::shared_ptr<const kernels::ShapeTable> shapes = nullptr);

// For a figure that is no terrain. Splines that are not polynomials are followed to `tolerance`.
absl::StatusOr<Scene> MakeScene(Compute& compute, const Figure& figure, double tolerance, Job& job);

// For the spans of a terrain that start at the samples of a window, which may reach one past the
// grid.
absl::StatusOr<Scene> MakeGroundScene(const Figure& figure, const Window& spans);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SCENE_SCENE_H_
