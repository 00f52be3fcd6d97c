#ifndef SERVER_GEOMETRY_BREP_SHAPE_ENCLOSER_H_
#define SERVER_GEOMETRY_BREP_SHAPE_ENCLOSER_H_

#include <vector>

#include "server/geometry/brep/definition.h"
#include "server/geometry/core/enclosure.h"

namespace batten::brep {

// Encloses a curve or surface of a CAD model as shapes.cl evaluates it, also past the ends of a
// spline. Analytic shapes have closed forms; splines go through their pieces' series.
class ShapeEncloser {
 public:
  // `id` is the shape's place in the table. Both must outlive this.
  ShapeEncloser(const Shape& shape, const kernels::ShapeTable& table, kernels::ShapeId id);

  // Where the formula changes strictly within a range, rising. Returns Unimplemented if the range
  // runs round a closed spline many times.
  absl::StatusOr<std::vector<double>> Breaks(int axis, const Interval& range) const;

  // Requires that no break is inside. A curve runs along s, and ignores the second range.
  Enclosure Over(const Rectangle& rectangle) const;

 private:
  // These run along s, or with an `axis` of 1 along t.
  Enclosure OverCurve(const Shape& curve, int axis, const Interval& range) const;
  Enclosure OverMeridian(const Interval& range) const;
  // `ranges` are those of the spline's own axes. With `turned`, its first runs along t.
  Enclosure OverSpline(Rectangle ranges, bool turned) const;
  Enclosure OverOpenSpline(const Rectangle& ranges, bool turned) const;

  const Shape& shape_;
  kernels::ShapeTable::Spline spline_;
};

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_SHAPE_ENCLOSER_H_
