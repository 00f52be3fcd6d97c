#ifndef SERVER_GEOMETRY_CORE_SPACE_VIEW_H_
#define SERVER_GEOMETRY_CORE_SPACE_VIEW_H_

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <array>
#include <span>
#include <vector>

#include "server/geometry/core/patch.h"

namespace batten {

using Vec2 = Eigen::Vector2d;
using Vec3 = Eigen::Vector3d;
// Ranges along u and v.
using Rectangle = std::array<Interval, 2>;

// A point with its derivatives. Those past the order evaluated are not set; a curve's along v are
// 0.
struct Jet {
  Jet() {}  // NOLINT(modernize-use-equals-default): leaves large batches uninitialised.

  Vec3 point;
  Vec3 du;
  Vec3 dv;
  Vec3 duu;
  Vec3 duv;
  Vec3 dvv;
};

// A curve or surface in space that is taken from a patch: the patch itself, with z = 0 if it lies
// in the plane; its graph, if it has dimension 1; or one face of a volume. A curve ignores the
// second parameter. The patch and the Compute must outlive the view. Thread-safe.
class SpaceView {
 public:
  // Requires a curve or surface.
  SpaceView(Compute& compute, const Patch& patch);

  // The face of a volume along its parameters `u_axis` and `v_axis`, with the third at `value`.
  SpaceView(Compute& compute, const Patch& volume, int u_axis, int v_axis, double value);

  bool is_curve() const { return patch_->parameters() == 1; }
  bool is_graph() const { return patch_->dimension() == 1; }
  Compute& compute() const { return *compute_; }
  const Patch& patch() const { return *patch_; }
  const ParameterAxis& axis(int index) const { return patch_->axes()[axes_[index]]; }
  // The largest extent of a box around the patch, and the largest coordinate in that box.
  double size() const { return size_; }
  double magnitude() const { return magnitude_; }

  // Appends the patch's own parameters for `at`.
  void AppendParameters(const Vec2& at, std::vector<double>& parameters) const;

  // The patch's own parameters for a rectangle.
  Box Region(const Rectangle& ranges) const;

  // `order` is at most 2.
  absl::StatusOr<std::vector<Jet>> Evaluate(std::span<const Vec2> points, int order) const;

  // Positions on a grid, with v varying fastest. Requires a surface.
  absl::StatusOr<std::vector<Vec3>> EvaluateGrid(std::span<const double> u,
                                                 std::span<const double> v) const;

  // As Patch::Enclose, for rectangles.
  absl::StatusOr<std::vector<Enclosure>> Enclose(std::span<const Rectangle> rectangles) const;

  // Reads the derivatives up to `order` from a row that the patch gave at `at`.
  void ReadJet(const Vec2& at, const double* row, int order, Jet& jet) const;

 private:
  void MeasureSize();

  Compute* compute_;
  const Patch* patch_;
  std::array<int, 2> axes_ = {0, 1};
  double fixed_value_ = 0;
  // The derivative in a row that each member of Jet takes, or -1 for zero.
  std::array<int, 6> groups_{};
  double size_ = 0;
  double magnitude_ = 0;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_SPACE_VIEW_H_
