#ifndef SERVER_GEOMETRY_BLENDING_TIN_H_
#define SERVER_GEOMETRY_BLENDING_TIN_H_

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "kernels/blending/tin_table.h"
#include "server/geometry/blending/blending.h"

namespace batten {

inline constexpr size_t kMaxTinTriangles = 2'000'000;

// Tin in blending.proto explains the fields.
struct TinDefinition {
  BFunctionSpec function;
  bool by_angles = true;
  std::vector<double> vertices;
  std::vector<uint32_t> triangles;
};

// Judges triangles among vertices (x, y, z) as seen from above.
class PlanView {
 public:
  // The vertices must outlive the view.
  explicit PlanView(std::span<const double> vertices);

  const Box& box() const { return box_; }
  // Twice the area, positive if the corners run counter-clockwise.
  double Area(uint32_t a, uint32_t b, uint32_t c) const;
  // Whether the triangle is too thin for the rounding of its coordinates.
  bool IsSliver(uint32_t a, uint32_t b, uint32_t c) const;

 private:
  std::span<const double> vertices_;
  Box box_;
  double least_height_ = 0;
};

// Dalmo's smooth height surface over a triangulated irregular network (chapter 6). Each inner edge
// has a patch over its two triangles, and each triangle blends those of its edges. The surface
// passes through the vertices, and stays within the heights of those nearby.
//
// The domain is the vertices' rectangle. The result is NaN where there is no triangle.
class Tin final : public Patch {
 public:
  // Errors name the field, and the vertex or triangle at fault.
  static absl::StatusOr<std::shared_ptr<const Tin>> Create(TinDefinition definition);

  const TinDefinition& definition() const { return definition_; }

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return 1; }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    return table_->EvaluateHeights(compute, points, order);
  }
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return EvaluatePoints(compute, kernels::GridPoints(grid), order);
  }
  Box Bound(const Box& /*region*/) const override { return {heights_}; }

  // Its triangles, as triangular patches in space.
  Patches Pieces() const;

 private:
  Tin() = default;

  TinDefinition definition_;
  std::shared_ptr<const kernels::TinTable> table_;
  std::array<ParameterAxis, 2> axes_;
  Interval heights_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_TIN_H_
