#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_LEVEL_SET_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_LEVEL_SET_H_

#include <span>
#include <vector>

#include <array>
#include "server/geometry/core/space_view.h"
#include "server/geometry/tessellate/wall_caps.h"

namespace batten::implicit {

using mesh::Corners;
using mesh::Walls;

// A point that is moved onto a level set.
struct Foothold {
  Vec3 point;
  // It may move this far.
  double reach = 0;
  // It keeps to these walls of the domain.
  Walls walls = 0;

  // Whether it arrived. If not, it is where it started.
  bool settled = false;
  // How far outside the start was. If it did not arrive, that is a guess no larger than the reach.
  double distance = 0;
  // Of unit length and outward, or zero where the gradient vanishes.
  Vec3 normal = Vec3::Zero();
  // Where asked for: the sum of the principal curvatures, and that of their sizes.
  double curvature_sum = 0;
  double curvature_size = 0;
};

// Where a vertex is wanted, between two points that are on the level set.
struct Wish {
  Foothold start;
  std::array<Vec3, 2> anchors;
  // A foot whose normal opposes this is on another sheet, across a thin wall or gap.
  Vec3 outward = Vec3::Zero();
};

// A mesh's vertex, which stands off its foot on the level set.
struct Vertex {
  Vec3 foot;
  Vec3 normal;
  double offset = 0;
  // The most by which the foot may be off the level set.
  double doubt = 0;
  Walls walls = 0;

  Vec3 position() const { return foot + offset * normal; }
};

// The cosine of the most that the normal may turn along a new edge. Past that, its middle could be
// nearer to another sheet.
inline constexpr double kLeastAgreement = 0.3;

// Triangles that are counter-clockwise from outside. Their rim lies in the walls of the domain.
struct Sheet {
  std::vector<Vertex> vertices;
  std::vector<Corners> triangles;
};

// A scalar trivariate less a level, with the sign that makes the inside negative. The patch and the
// Compute must outlive it. Thread-safe.
class LevelSet {
 public:
  // With `straddle`, vertices stand off curved places so that triangles err both ways.
  LevelSet(Compute& compute, const Patch& patch, double level, bool inside_above, double tolerance,
           bool straddle);

  Compute& compute() const { return compute_; }
  const Patch& patch() const { return patch_; }
  const Box& domain() const { return domain_; }
  double tolerance() const { return tolerance_; }
  double level() const { return level_; }
  double sign() const { return sign_; }
  bool is_field() const { return is_field_; }
  // The error of a value that comes of rounding.
  double rounding() const { return rounding_; }
  // Along each axis: about the width of the narrowest bump that the function can have.
  const Vec3& grain() const { return grain_; }

  // Rows of the signed function.
  absl::StatusOr<Buffer> Evaluate(std::span<const Vec3> points, int order) const;

  // Moves each along the gradient by Newton's method, until it is within `precision` of the level
  // set. Works on one thread, and is best given a few thousand.
  absl::Status Descend(std::span<Foothold> footholds, double precision, bool with_curvature) const;

  // A vertex for each wish. If the start finds no foot, or only an anchor or another sheet, points
  // nearer to each anchor are tried. If all fail the vertex stays at the start, with a doubt.
  absl::StatusOr<std::vector<Vertex>> Settle(std::span<const Wish> wishes) const;

 private:
  void KeepInside(Vec3& point, Walls walls) const;
  Vertex VertexAt(const Foothold& foothold) const;
  absl::Status SettleSome(std::span<const Wish> wishes, std::span<Vertex> vertices) const;

  Compute& compute_;
  const Patch& patch_;
  Box domain_;
  double level_;
  double sign_;
  double tolerance_;
  bool straddle_;
  bool is_field_;
  double rounding_ = 0;
  Vec3 grain_;
};

}  // namespace batten::implicit

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_LEVEL_SET_H_
