#ifndef SERVER_GEOMETRY_QUERY_SECTION_CELL_CUTTER_H_
#define SERVER_GEOMETRY_QUERY_SECTION_CELL_CUTTER_H_

#include <optional>
#include <vector>

#include "server/geometry/core/roots.h"
#include "server/geometry/query/section/cutter.h"

namespace batten::query {

// Traces where a plane cuts cells. A cell is halved until the height over the plane only rises or
// only falls along one of its parameters. The curves are then graphs over the other, and begin and
// end where that height is zero on two of its sides; so none is missed, however small.
class CellCutter {
 public:
  // All must outlive it.
  CellCutter(const SceneView& view, const Plane& plane, double tolerance, Strokes& strokes)
      : view_(view), plane_(plane), tolerance_(tolerance), strokes_(strokes) {}

  // The surface must be as smooth over the ranges as over a cell.
  void Cut(const double* face, double shape, const Rectangle& ranges, bool trimmed);

 private:
  struct Probe {
    Vec2 at;
    Vec3 point;
    double height = 0;
    // Of the height.
    Vec2 slopes;
    // The plane's normal times Su x Sv: along the curve, and zero where the plane touches.
    Vec3 along;
    double area = 0;
  };

  Probe ProbeAt(const Vec2& at) const;
  void Divide(const Rectangle& ranges, int depth);
  // `rising` is the axis along which the height is monotone.
  void Trace(const Rectangle& ranges, int rising);
  // The curve's point at a value of the other axis.
  Probe Solve(const Rectangle& ranges, int rising, double value) const;
  void Refine(const Rectangle& ranges, int rising, const Probe& from, const Probe& to, int depth);
  // For a cell that is too small to matter: straight lines between the crossings of its sides.
  void Sketch(const std::array<Probe, 9>& probes);
  void AddPoint(const Probe& probe);
  void EndStroke(size_t first, bool backward);
  const std::vector<Vec2>& TrimCrossings();

  const SceneView& view_;
  const Plane& plane_;
  double tolerance_;
  Strokes& strokes_;
  // Of the cell being cut.
  const double* face_ = nullptr;
  double shape_ = 0;
  Rectangle whole_;
  bool trimmed_ = false;
  int halvings_ = 0;
  std::optional<std::vector<Vec2>> trim_crossings_;
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SECTION_CELL_CUTTER_H_
