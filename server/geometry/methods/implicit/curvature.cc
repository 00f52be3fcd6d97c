#include "server/geometry/methods/implicit/curvature.h"

#include <algorithm>
#include <cmath>

#include "kernels/base/status.h"
#include "server/geometry/methods/implicit/scalar_field.h"

namespace batten::implicit {

absl::StatusOr<ShapeFinder> ShapeFinder::Create(Compute& compute, const Patch& patch,
                                                const CurvatureOptions& options) {
  if (!(options.umbilic_share >= 0 && options.umbilic_share < 1))
    return InvalidArgument("umbilic_share is %g; it must be from 0 to below 1",
                           options.umbilic_share);
  ShapeFinder finder;
  finder.compute_ = &compute;
  finder.patch_ = &patch;
  finder.stencil_ = options.stencil;
  const auto* field = dynamic_cast<const ScalarField*>(&patch);
  if (field != nullptr) finder.table_ = &field->table();
  const int fewest = field != nullptr ? std::ranges::min(field->frame().counts) : 0;
  if (const auto& stencil = options.stencil) {
    if (field == nullptr)
      return InvalidArgument(
          "method: stencils and fits need a field's samples; this model has only its spline");
    if (stencil->width != 3 && stencil->width != 5 && stencil->width != 7)
      return InvalidArgument("stencil is %d; it must be 3, 5 or 7", stencil->width);
    if (stencil->width > fewest)
      return InvalidArgument("stencil is %d, but the field has only %d samples along an axis",
                             stencil->width, fewest);
    if (stencil->degree != 0 &&
        (stencil->degree < 2 || stencil->degree > std::min(4, stencil->width - 1)))
      return InvalidArgument("degree is %d; it must be from 2 to 4, and below stencil",
                             stencil->degree);
  }
  for (const int width : {3, 5, 7}) {
    const bool is_own =
        options.stencil && options.stencil->width == width && options.stencil->degree == 0;
    if (width <= fewest && !is_own) finder.check_ = kernels::Stencil{width};
  }

  const Box domain = patch.domain();
  const Interval values = patch.Bound(domain)[0];
  const double size = std::hypot(domain[0].length(), domain[1].length(), domain[2].length());
  const double span = domain[0].length() / static_cast<double>(patch.axes()[0].breaks.size() - 1);
  // The gradient counts as 0 if it is lost in the rounding of the values, or would reach 0 within a
  // thousandth of a span. A surface with a radius of a million domains counts as flat.
  finder.rules_ = {.sign = options.inside_above ? -1.0 : 1.0,
                   .least_slope = 1e-13 * std::max(-values.min, values.max) / span,
                   .least_radius = 1e-3 * span,
                   .umbilic_share = options.umbilic_share,
                   .least_curvature = 1e-6 / size};
  return finder;
}

absl::StatusOr<Buffer> ShapeFinder::By(const std::optional<kernels::Stencil>& stencil,
                                       std::span<const double> points) const {
  ASSIGN_OR_RETURN(const Buffer jets, stencil ? table_->EvaluateStencil(*compute_, points, *stencil)
                                              : patch_->EvaluatePoints(*compute_, points, 2));
  return kernels::LevelSetShapes(*compute_, jets, rules_);
}

absl::StatusOr<Buffer> ShapeFinder::At(std::span<const double> points) {
  constexpr size_t kMean = 4;
  ASSIGN_OR_RETURN(Buffer shapes, By(stencil_, points));
  Buffer others;
  if (check_) {
    ASSIGN_OR_RETURN(others, By(check_, points));
  }
  for (size_t first = 0; first < shapes.as<double>().size(); first += kernels::kShapeColumns) {
    const std::span<const double> row = shapes.as<double>().subspan(first, kernels::kShapeColumns);
    const auto flag = static_cast<kernels::ShapeFlag>(row.back());
    umbilics_ += flag == kernels::ShapeFlag::kUmbilic ? 1 : 0;
    vanishing_gradients_ += flag == kernels::ShapeFlag::kVanishingGradient ? 1 : 0;
    // NaN, coming second, is passed over.
    sharpest_ = std::max({sharpest_, std::abs(row[kMean + 1]), std::abs(row[kMean + 2])});
    if (check_)
      disagreement_ =
          std::max(disagreement_, std::abs(row[kMean] - others.as<double>()[first + kMean]));
  }
  return shapes;
}

}  // namespace batten::implicit
