#ifndef SERVER_GEOMETRY_BREP_GEOMETRY_H_
#define SERVER_GEOMETRY_BREP_GEOMETRY_H_

#include <span>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "server/geometry/brep/definition.h"

namespace batten::brep {

// Requires a valid shape.
kernels::ShapeId AddShape(const Shape& shape, kernels::ShapeTable::Builder& builder);

// A trim, ready to evaluate.
struct Use {
  int face = 0;
  const Trim* trim = nullptr;
  kernels::ShapeId curve = 0;
};

struct TrimPoint {
  // The curve's parameter, and the surface's.
  double t = 0;
  Vec2 at;
  Vec3 point;
  // The derivative by t, and Su x Sv.
  Vec3 tangent;
  Vec3 normal;
};

// Evaluates the surfaces and trims of a normalized definition, whose loops must stay where they
// are. Thread-safe.
class Geometry {
 public:
  Geometry() = default;
  static absl::StatusOr<Geometry> Create(const Definition& definition);

  const kernels::ShapeTable& table() const { return table_; }
  kernels::ShapeId surface(int face) const { return surfaces_[face]; }

  // Uses are numbered face by face and loop by loop.
  const std::vector<Use>& uses() const { return uses_; }
  int first_use(int face) const { return first_uses_[face]; }
  std::span<const Use> UsesOf(int face) const {
    return std::span(uses_).subspan(first_uses_[face], first_uses_[face + 1] - first_uses_[face]);
  }
  std::span<const int> UsesOfEdge(int edge) const { return edge_uses_[edge]; }

  Jet Evaluate(int face, const Vec2& at, bool second = false) const;
  Vec3 PointAt(int face, const Vec2& at) const { return Evaluate(face, at).point; }
  Vec2 ParametersAt(const Use& use, double t) const;
  TrimPoint Follow(const Use& use, double t) const;

  // Slides along the trim, by at most `reach` in t, to where it is nearest to `target`.
  TrimPoint Approach(const Use& use, TrimPoint start, const Vec3& target, double reach) const;

  // Parameters of a trim, in the order of its edge, that are close enough to see its every feature:
  // its ends, its knots, where it crosses the surface's knots, and points between.
  std::vector<double> Landmarks(const Use& use) const;

 private:
  kernels::ShapeTable table_;
  std::vector<kernels::ShapeId> surfaces_;
  std::vector<Use> uses_;
  std::vector<int> first_uses_;
  std::vector<absl::InlinedVector<int, 2>> edge_uses_;
};

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_GEOMETRY_H_
