#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_FACE_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_FACE_H_

#include <array>
#include <cstdint>
#include <vector>

#include "server/geometry/core/space_view.h"

namespace batten::mesh {

// The polyline that one side of a face was meshed with, by rising t. A side that is collapsed has
// one point.
struct MeshedSide {
  std::vector<double> parameters;
  std::vector<Vec3> points;
  double max_error = 0;
};

using MeshedBorder = std::array<MeshedSide, 4>;

// A rectangle of a surface with no crease inside, or a stretch of a curve. Its sides are numbered
// counter-clockwise from the one at the lowest v, and a curve is side 0. Each side's parameter t is
// the u or v that varies along it. A triangular patch is one face, whose side 1 is the slanting one
// and whose side 2 is a point.
struct Face {
  const SpaceView* view = nullptr;
  int patch = 0;
  // An upper end at a crease is one rounding short of it, so that derivatives are this face's own.
  std::array<Interval, 2> range;
  // Increasing values along u and v, ends included, close enough together that no feature of the
  // surface can hide between them. Error measurement samples these lines.
  std::array<std::vector<double>, 2> lines;
  bool triangular = false;
  // Whether it is one of a graph's Pieces. Its x and y are then linear in its parameters, so errors
  // are taken vertically, which bounds the distance and needs no projection.
  bool piece = false;
  // If its patch has a narrow feature: about how close together distinct sides may lie there.
  double thinness = INFINITY;
  // The id of its render block, or 0.
  int64_t block = 0;
  // Set for a face that has a mesh already, which its neighbours must meet.
  const MeshedBorder* kept = nullptr;

  static int AxisOf(int side) { return side % 2; }

  Vec2 OnSide(int side, double t) const {
    if (triangular && (side == 1 || side == 2)) return side == 1 ? Vec2(1 - t, t) : Vec2(0, 1);
    const Interval& across = range[1 - AxisOf(side)];
    const double fixed = (side == 0 || side == 3) ? across.min : across.max;
    return AxisOf(side) == 0 ? Vec2(t, fixed) : Vec2(fixed, t);
  }

  Vec2 Clamp(const Vec2& at) const {
    Vec2 inside(range[0].Clamp(at.x()), range[1].Clamp(at.y()));
    if (triangular) ClampToTriangle(inside.x(), inside.y());
    return inside;
  }
};

// Cuts a view at its creases; a curve only where it turns by more than `least_kink` radians. With
// `by_block` it is cut at its breaks too, or at every few if they are very many. Otherwise a
// surface is also cut around narrow features that matter at `distance`. The faces have no lines
// yet.
absl::StatusOr<std::vector<Face>> CutFaces(const SpaceView& view, int patch, double least_kink,
                                           double distance, bool by_block);

// Features that stand out by more than `resolution` get lines of their own.
absl::Status PlaceLines(Face& face, double resolution);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_FACE_H_
