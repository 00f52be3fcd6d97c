// Normals, curvatures and principal directions of implicit surfaces (Albin et al.).

#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_CURVATURE_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_CURVATURE_H_

#include <array>
#include <optional>
#include <span>

#include "kernels/field/field_table.h"
#include "server/geometry/core/patch.h"

namespace batten::implicit {

inline constexpr std::array<const char*, kernels::kShapeColumns> kShapeNames = {
    "nx",  "ny",  "nz",  "gaussian", "mean", "k1",  "k2",
    "d1x", "d1y", "d1z", "d2x",      "d2y",  "d2z", "flag"};

struct CurvatureOptions {
  // Without one, the derivatives are the patch's own.
  std::optional<kernels::Stencil> stencil;
  bool inside_above = false;
  double umbilic_share = 0.01;
};

// Finds the shape of a scalar trivariate's level sets, batch by batch, and keeps count. The patch
// and the Compute must outlive it.
class ShapeFinder {
 public:
  // Returns InvalidArgument for a stencil that is out of range, or on a patch that is no field.
  static absl::StatusOr<ShapeFinder> Create(Compute& compute, const Patch& patch,
                                            const CurvatureOptions& options);

  // A row of kShapeNames for each point, which must be in the domain.
  absl::StatusOr<Buffer> At(std::span<const double> points);

  int64_t umbilics() const { return umbilics_; }
  int64_t vanishing_gradients() const { return vanishing_gradients_; }
  // On a field: the largest difference of the mean curvature from that by another stencil.
  double disagreement() const { return disagreement_; }
  // The largest principal curvature, in size.
  double sharpest() const { return sharpest_; }

 private:
  ShapeFinder() = default;

  absl::StatusOr<Buffer> By(const std::optional<kernels::Stencil>& stencil,
                            std::span<const double> points) const;

  Compute* compute_ = nullptr;
  const Patch* patch_ = nullptr;
  const kernels::FieldTable* table_ = nullptr;
  std::optional<kernels::Stencil> stencil_;
  std::optional<kernels::Stencil> check_;
  kernels::ShapeRules rules_;
  int64_t umbilics_ = 0;
  int64_t vanishing_gradients_ = 0;
  double disagreement_ = 0;
  double sharpest_ = 0;
};

}  // namespace batten::implicit

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_CURVATURE_H_
