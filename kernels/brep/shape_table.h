// The curves and surfaces of a CAD model in one flat array, so that one launch can work on any mix
// of faces.

#ifndef KERNELS_BREP_SHAPE_TABLE_H_
#define KERNELS_BREP_SHAPE_TABLE_H_

#include <array>
#include <span>
#include <vector>

#include "kernels/runtime/resident_array.h"

namespace batten::kernels {

namespace shapes {
#include "kernels/brep/layout.cl"
}  // namespace shapes

using ShapeId = size_t;
// x, y and z, and one more that means nothing.
using Padded = std::array<double, 4>;

struct TriangleQuery {
  struct Corner {
    std::array<double, 3> point;
    // How far the point is off the surface, along Su x Sv.
    double height = 0;
    std::array<double, 2> at;
    // Parameters are averaged with these weights. One that means nothing, at a pole, has 0.
    std::array<double, 2> weights;
  };

  // A ShapeId.
  double surface = 0;
  // The search stops at the first distance above this.
  double limit = 0;
  std::array<Corner, 3> corners;
};

// The largest distance found, and the weights of the second and third corners there. Below the
// limit, it is within kGaugeMargin of the true one.
struct TriangleReading {
  double distance = 0;
  std::array<double, 2> place;
};
inline constexpr double kGaugeMargin = 1.015;

// The parameter near which a row of control points pulls hardest, and its mean distance to those of
// the rows beside it.
struct Peak {
  double at = 0;
  double spacing = 0;
};

// Immutable, so thread-safe.
class ShapeTable {
 public:
  class Builder {
   public:
    struct Basis {
      int degree = 0;
      std::span<const double> knots;
    };

    // A table that will only be evaluated is smaller without the weights that Gauge needs.
    explicit Builder(bool for_gauging = true);
    size_t size() const { return numbers_.size(); }
    void Reserve(size_t numbers) { numbers_.reserve(numbers); }

    // `frame` is the origin, x, y and z. The profile of a revolution or extrusion must come next.
    ShapeId AddAnalytic(shapes::ShapeKind kind, const std::array<Padded, 4>& frame,
                        std::array<double, 2> sizes);
    // Requires one or two valid open bases, and (wx, wy, wz, w) for each point, with the last axis
    // varying fastest. An axis whose ends meet will wrap.
    ShapeId AddSpline(std::span<const Basis> bases, std::span<const double> points);

   private:
    friend class ShapeTable;

    // `bulges` says how far each row of control points stands out from its neighbours.
    void AddBasis(const Basis& basis, std::span<const double> bulges);
    // Returns how many there are.
    size_t AddPeaks(const Basis& basis, std::span<const double> bulges);
    bool EndsMeet(ShapeId spline, int axis) const;

    std::vector<double> numbers_;
  };

  ShapeTable() = default;
  explicit ShapeTable(Builder builder) : numbers_(std::move(builder.numbers_)) {}

  size_t bytes() const { return numbers_.values().size() * sizeof(double); }
  // For other kernels that evaluate its shapes.
  const ResidentArray<double>& numbers() const { return numbers_; }

  // The point and two derivatives.
  std::array<Padded, 3> Curve(ShapeId curve, double t) const;
  // S, Su and Sv; and if `second`, Suu, Suv and Svv.
  std::array<Padded, 6> Surface(ShapeId surface, double u, double v, bool second) const;

  // The distinct knots of a shape's axis between two values, in any period. At most `most`, which
  // are then evenly chosen.
  std::vector<double> KnotsBetween(ShapeId shape, int axis, double low, double high,
                                   size_t most) const;
  // All of them, in order, for one period at most. An axis without knots has none.
  std::vector<Peak> PeaksBetween(ShapeId shape, int axis, double low, double high) const;

  // The numbers of a spline, or of the spline that is a swept surface's profile.
  struct Spline {
    struct Axis : Builder::Basis {
      // Whether it wraps.
      bool closed = false;
    };
    // A curve's second has no knots.
    std::array<Axis, 2> axes;
    const double* net = nullptr;
  };
  Spline SplineOf(ShapeId shape) const;

  absl::StatusOr<Buffer> Gauge(Compute& compute, std::span<const TriangleQuery> queries) const;

 private:
  ResidentArray<double> numbers_;
};

}  // namespace batten::kernels

#endif  // KERNELS_BREP_SHAPE_TABLE_H_
