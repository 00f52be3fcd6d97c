#ifndef SERVER_MESH_FACE_H_
#define SERVER_MESH_FACE_H_

#include <array>
#include <vector>

#include "server/spline/space_view.h"

namespace batten::mesh {

// A rectangle of a surface with no crease inside, or a stretch of a curve. Its sides are numbered
// counter-clockwise from the one at the lowest v, and a curve is side 0. Each side's parameter t is
// the u or v that varies along it.
struct Face {
  const SpaceView* view = nullptr;
  int patch = 0;
  // An upper end at a crease is one rounding short of it, so that derivatives are this face's own.
  std::array<Interval, 2> range;
  // Increasing values along u and v, ends included, close enough together that no feature of the
  // surface can hide between them. Error measurement samples these lines.
  std::array<std::vector<double>, 2> lines;

  static int AxisOf(int side) { return side % 2; }

  Vec2 OnSide(int side, double t) const {
    const Interval& across = range[1 - AxisOf(side)];
    const double fixed = (side == 0 || side == 3) ? across.min : across.max;
    return AxisOf(side) == 0 ? Vec2(t, fixed) : Vec2(fixed, t);
  }

  Vec2 Clamp(const Vec2& at) const { return {range[0].Clamp(at.x()), range[1].Clamp(at.y())}; }
};

// Cuts a view at its creases; a curve only where it turns by more than `least_kink` radians.
// Features that stand out by more than `resolution` get lines of their own.
absl::StatusOr<std::vector<Face>> MakeFaces(const SpaceView& view, int patch, double resolution,
                                            double least_kink);

}  // namespace batten::mesh

#endif  // SERVER_MESH_FACE_H_
