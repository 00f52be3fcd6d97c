#ifndef SERVER_GEOMETRY_BREP_TRIMMING_SURFACE_INVERSE_H_
#define SERVER_GEOMETRY_BREP_TRIMMING_SURFACE_INVERSE_H_

#include <span>
#include <vector>

#include "server/geometry/brep/shape_view.h"
#include "server/geometry/core/nearest_point.h"

namespace batten::brep {

// A point to which a whole side of the domain collapses.
struct Pole {
  Vec3 point;
  // The parameter that means nothing there, and the value of the other.
  int axis = 0;
  double value = 0;
  // Whether that is its greatest value.
  bool high = false;
  // How far the side really is from the point.
  double spread = 0;
};

// Finds the parameters of points that lie on or near the surface of one face: by closed forms for
// planes, quadrics and tori, and otherwise by a search.
class SurfaceInverse {
 public:
  // `border` are points along the face's edges. Where a surface has two sheets that meet at poles,
  // as a cone has, they choose one. The surface must outlive this.
  SurfaceInverse(const Shape& surface, std::span<const Vec3> border);

  const ShapeView& view() const { return view_; }
  bool has_closed_form() const { return !surface().is_spline() && !surface().is_swept(); }
  // The diagonal of the border's box.
  double size() const { return size_; }
  // It may be unbounded, or be one period.
  const Interval& domain(int axis) const { return domain_[axis]; }
  // 0 unless the ends of the domain meet. They may meet too loosely for the surface to repeat.
  double period(int axis) const { return periods_[axis]; }
  std::span<const Pole> poles() const { return poles_; }

  Jet At(Vec2 at) const;

  // The nearest point on the whole surface. The search stops at one within `enough`.
  Foot Find(const Vec3& point, double enough);
  // The foot that is reached from `start`, in the period nearest to that. If it is not within
  // `enough`, a much nearer one from anywhere is taken instead.
  Foot FindFrom(const Vec2& start, const Vec3& point, double enough);

  // Moves parameters by whole periods to be nearest to `other`.
  Vec2 Beside(Vec2 at, const Vec2& other) const;

 private:
  // A part of the domain over which the surface is near its tangent plane.
  struct Cell {
    Vec2 middle;
    Vec2 half;
    Jet jet;
  };

  const Shape& surface() const { return view_.shape(); }
  void ChooseSheet(std::span<const Vec3> border);
  void TakeSheet(double sheet);
  void SurveySpline(int axis);
  Foot Solve(const Vec3& point) const;
  Foot Descend(const Vec2& start, const Vec3& point) const;
  std::vector<double> CellSides(int axis) const;
  void MakeCells();
  Foot Guess(const Cell& cell, const Vec3& point) const;

  ShapeView view_;
  double size_ = 0;
  // From the surface's origin to the furthest point of the border.
  double reach_ = 0;
  Rectangle domain_ = {Interval{-HUGE_VAL, HUGE_VAL}, Interval{-HUGE_VAL, HUGE_VAL}};
  Vec2 periods_ = Vec2::Zero();
  std::vector<Pole> poles_;
  // The sign of the formula's distance from the axis.
  double sheet_ = 1;
  // Made for the first search.
  std::vector<Cell> cells_;
};

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_TRIMMING_SURFACE_INVERSE_H_
