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

// What a patch tells about one of its parameters.
struct ParameterAxis {
  // The ends of the domain and, between them, where the patch's formula changes. Increasing.
  std::vector<double> breaks;
  // The inner breaks at which the first derivative may jump.
  std::vector<double> creases;
  // The polynomial degree between breaks, or one that wiggles as much.
  int degree = 3;
  // Whether the domain is one period of a closed patch.
  bool periodic = false;
  // For a patch whose edits add breaks: the number of equal render blocks. 0 cuts them at breaks.
  int even_blocks = 0;

  Interval domain() const { return {breaks.front(), breaks.back()}; }
};

class Patch;

// Says that between its breaks a patch is a polynomial, or one over another.
struct PolynomialForm {
  std::array<int, 3> degrees{};
  // Of dimension 1, positive, and with the same breaks and degrees. Null if it is 1.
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

  // A hash of all that the region's points depend on, to tell which parts an edit left alone.
  // Without one, they must be taken to have changed.
  virtual std::optional<uint64_t> Fingerprint(const Box& /*region*/) const { return std::nullopt; }

  // With this, a few samples of each span bound the patch closely.
  virtual std::optional<PolynomialForm> Polynomials() const { return std::nullopt; }

  // See TriangularPatch.
  virtual bool triangular() const { return false; }

  // For a graph over a triangulation: its triangles, as triangular patches in space.
  virtual Patches Pieces() const { return {}; }

  // For a patch that halts at its breaks, which meshes badly: the same shape without the halts. And
  // this patch's parameter for one of that.
  virtual std::shared_ptr<const Patch> Steady() const { return nullptr; }
  virtual double FromSteady(int /*axis*/, double value) const { return value; }

  // The values that a parameter may take without clamping. At least its domain.
  virtual Interval Reach(int axis) const { return axes()[axis].domain(); }

  // For a graph over (x, y): the length of one unit of x and of y at `y`, in units of height.
  virtual std::array<double, 2> GroundScale(double /*y*/) const { return {1, 1}; }

  // Makes a parameter fit for evaluation: wraps it on a periodic axis, or clamps it if asked.
  // Returns false if it is not finite or stays out of reach.
  virtual bool Admit(int axis, bool clamp, double& value) const;
};

// A surface in space over the part of the unit square where u + v <= 1. Its corners weigh 1 - u -
// v, u and v. A grid is squeezed into that triangle: its (u, v) stands for (u, (1 - u) v).
class TriangularPatch : public Patch {
 public:
  std::span<const ParameterAxis> axes() const final;
  int dimension() const final { return 3; }
  bool triangular() const final { return true; }
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const final;
};

// Those of its axes.
std::array<int, 3> DegreesOf(const Patch& patch);

// The parameters at which a patch evaluates a grid.
std::vector<double> GridParameters(const Patch& patch, GridValues grid);

// Moves a point of the unit square to the nearest one where u + v <= 1.
void ClampToTriangle(double& u, double& v);

inline constexpr int kMaxPatches = 100'000;

// A box in space that holds the patches, with graphs drawn over their parameters. Coordinates that
// a patch lacks are 0.
Box BoundInSpace(const Patches& patches);

// The names of a patch's parameters and coordinates: "uv" and "xyz", or "xy" and "z" for heights.
std::string ParameterNames(const Patch& patch);
std::string CoordinateNames(const Patch& patch);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_PATCH_H_
