#ifndef SERVER_GEOMETRY_CORE_PATCH_H_
#define SERVER_GEOMETRY_CORE_PATCH_H_

#include <algorithm>
#include <array>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <cmath>
#include <cstdint>
#include "absl/status/statusor.h"
#include "kernels/tensor/grid.h"

namespace batten {

using kernels::Buffer;
using kernels::Compute;
using kernels::GridValues;

// A closed range. The default is empty.
struct Interval {
  double min = std::numeric_limits<double>::infinity();
  double max = -std::numeric_limits<double>::infinity();

  bool empty() const { return !(min <= max); }
  double length() const { return max - min; }
  bool Contains(double value) const { return value >= min && value <= max; }
  double Clamp(double value) const { return std::clamp(value, min, max); }
  // Exact at both ends, and never outside.
  double At(double fraction) const {
    return fraction >= 1 ? max : std::min(min + fraction * length(), max);
  }
  void Extend(double value) { Extend({value, value}); }
  void Extend(const Interval& other) {
    min = std::min(min, other.min);
    max = std::max(max, other.max);
  }
};

// The smallest range that holds the values, leaving out NaN.
Interval RangeOf(std::span<const double> values);

// Ranges along x, y, z, or along u, v, w. Those past a patch's dimension or parameters are unused.
using Box = std::array<Interval, 3>;

// The symmetric matrix that takes a small step in a map's x and y to that step on the ground.
struct Stretch {
  double x = 1;
  double y = 1;
  double shear = 0;

  bool operator==(const Stretch&) const = default;
  std::array<double, 2> Apply(double dx, double dy) const {
    return {x * dx + shear * dy, shear * dx + y * dy};
  }
  double Length(double dx, double dy) const {
    const auto [east, north] = Apply(dx, dy);
    return std::hypot(east, north);
  }
  // Takes slopes by x and y to slopes on the ground.
  Stretch Inverse() const {
    const double area = x * y - shear * shear;
    return {y / area, x / area, -shear / area};
  }
};

// What a patch tells about one of its parameters.
struct ParameterAxis {
  // The ends of the domain and, between them, where the patch's formula changes. Increasing.
  std::vector<double> breaks;
  // The inner breaks at which the first derivative may jump.
  std::vector<double> creases;
  // The polynomial degree between breaks. For other formulas it is the degree of a polynomial with
  // as many turns, since it sets how many samples a span gets.
  int degree = 3;
  // Whether the domain is one period of a closed patch.
  bool periodic = false;
  // A mesh that follows edits is made in blocks, by default one for each span. If edits add breaks,
  // such blocks would move, so this asks for a fixed number of equal ones instead.
  int even_blocks = 0;

  Interval domain() const { return {breaks.front(), breaks.back()}; }
};

class Patch;
struct Enclosure;

// Says that between its breaks a patch is a polynomial, or a ratio of two polynomials.
struct PolynomialForm {
  std::array<int, 3> degrees{};
  // The ratio's denominator: a positive patch of dimension 1, with the same breaks and degrees.
  // Null for a plain polynomial.
  std::shared_ptr<const Patch> denominator;
};

// The geometry of a model. A patch's id is its index.
using Patches = std::vector<std::shared_ptr<const Patch>>;

// A continuous map from one, two or three parameters to points: a curve, surface or volume of any
// spline family. Everything that works on geometry is written against this. Immutable, so
// thread-safe.
//
// Evaluation gives a row of doubles for each point: dimension() numbers for the position, then for
// each derivative up to `order`, by rising order and u before v before w. At a break, derivatives
// are those of the span above it, except at the domain's upper end.
class Patch {
 public:
  Patch() = default;
  Patch(const Patch&) = delete;
  Patch& operator=(const Patch&) = delete;
  virtual ~Patch() = default;

  virtual std::span<const ParameterAxis> axes() const = 0;
  int parameters() const { return static_cast<int>(axes().size()); }
  Box domain() const;

  // Coordinates in a point. A curve or surface of dimension 1 stands for its graph.
  virtual int dimension() const = 0;

  // `points` holds parameters() numbers for each point. Requires that Admit accepted them.
  virtual absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                                int order) const = 0;

  // The same for a grid, whose last parameter varies fastest in the result.
  virtual absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid,
                                              int order) const = 0;

  // A box that holds every point whose parameters lie in `region`. It need not be tight.
  virtual Box Bound(const Box& region) const = 0;

  // A hash of everything that the region's points depend on. If it is the same before and after an
  // edit, the edit left the region alone. A patch without one counts as changed everywhere.
  virtual std::optional<uint64_t> Fingerprint(const Box& /*region*/) const { return std::nullopt; }

  // Set if the patch is made of polynomials. A few samples then determine a whole span, so it can
  // be bounded far more closely than Bound does.
  virtual std::optional<PolynomialForm> Polynomials() const { return std::nullopt; }

  // Holds the points over each box, which must have no break inside it. `order` lists the
  // parameters that s and t stand for, then the third. That and any which the patch lacks must have
  // ranges without length. Returns Unimplemented, with the reason, if the family has no such bound.
  virtual absl::StatusOr<std::vector<Enclosure>> Enclose(Compute& compute,
                                                         std::span<const Box> boxes,
                                                         const std::array<int, 3>& order) const;

  // Whether the domain is a triangle rather than a box; see TriangularPatch.
  virtual bool triangular() const { return false; }

  // The values that a parameter may take without clamping. That is its domain, except that a
  // terrain reaches past its outermost samples to the edges of their cells.
  virtual Interval Reach(int axis) const { return axes()[axis].domain(); }

  // For a graph over (x, y): what steps in x and y are at a place, in units of height.
  virtual Stretch GroundStretch(double /*x*/, double /*y*/) const { return {}; }

  // Makes a parameter fit for evaluation: wraps it on a periodic axis, or clamps it if asked.
  // Returns false if it is not finite or stays out of reach.
  virtual bool Admit(int axis, bool clamp, double& value) const;
};

// A surface in space over the part of the unit square where u + v <= 1. The barycentric weights of
// its corners are (1 - u - v, u, v). A grid would leave that triangle, so the grid's point (u, v)
// is evaluated at (u, (1 - u) v).
class TriangularPatch : public Patch {
 public:
  std::span<const ParameterAxis> axes() const final;
  int dimension() const final { return 3; }
  bool triangular() const final { return true; }
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const final;
};

// The degree of each of its axes.
std::array<int, 3> DegreesOf(const Patch& patch);

// The parameters of each point of a grid, as the patch's EvaluateGrid takes them.
std::vector<double> GridParameters(const Patch& patch, GridValues grid);

// Moves a point of the unit square to the nearest one where u + v <= 1.
void ClampToTriangle(double& u, double& v);

// The most patches in one model.
inline constexpr int kMaxPatches = 100'000;

// A box in space that holds the patches, with graphs drawn over their parameters. Coordinates that
// a patch lacks are 0.
Box BoundInSpace(const Patches& patches);

// The names of a patch's parameters and coordinates: "uv" and "xyz", or "xy" and "z" for heights.
std::string ParameterNames(const Patch& patch);
std::string CoordinateNames(const Patch& patch);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_PATCH_H_
