#include "server/geometry/tessellate/goal.h"

#include <cmath>
#include <numbers>

#include "kernels/base/status.h"

namespace batten::mesh {
namespace {

// Of the diagonal, and of the largest coordinate.
constexpr double kDefaultToleranceShare = 1e-3;
constexpr double kLeastToleranceShare = 1e-12;

}  // namespace

absl::StatusOr<Goal> Goal::For(const Extent& extent, const TessellationOptions& options) {
  Goal goal{options, options.tolerance.value_or(kDefaultToleranceShare * extent.diagonal),
            kLeastToleranceShare * extent.magnitude};
  goal.diagonal = extent.diagonal;
  if (!(extent.diagonal > goal.least_tolerance)) {
    return InvalidArgument("the model is a single point, so there is nothing to tessellate");
  }
  RETURN_IF_ERROR(CheckRounding(goal.tolerance, options.rounding));
  Criteria& criteria = goal.criteria;
  criteria.proves = options.prove;
  criteria.distance = (goal.tolerance - options.rounding) * (options.prove ? kProvedShare : 1);
  if (options.angle_tolerance) criteria.angle = *options.angle_tolerance * std::numbers::pi / 180;
  criteria.least_length = std::min(criteria.distance, 1e-3 * extent.diagonal) / 100;
  // Rounding may move both ends of a side.
  if (options.max_edge)
    criteria.longest_side =
        std::max(*options.max_edge - 2 * options.rounding, *options.max_edge / 2);
  criteria.least_corner = options.min_angle.value_or(0) * std::numbers::pi / 180;
  goal.estimate = extent.estimate_triangles(criteria);
  if (options.max_triangles > 0) return goal;
  if (goal.estimate > kMaxTriangles) {
    return TooLarge(
        "tolerance: the mesh would need about %.2g triangles, and the limit is %d; loosen the "
        "tolerance, or set max_triangles",
        goal.estimate, kMaxTriangles);
  }
  if (goal.tolerance < goal.least_tolerance) {
    return InvalidArgument("tolerance is %g; at this model's coordinates doubles need at least %g",
                           goal.tolerance, goal.least_tolerance);
  }
  return goal;
}

TessellationSummary Goal::Judge(TessellationSummary reached, bool loosened) const {
  reached.tolerance = tolerance;
  reached.max_error += options.rounding;
  for (FaceReport& face : reached.faces)
    face.max_error += face.failure.empty() ? options.rounding : 0;
  const bool whole = std::ranges::all_of(reached.faces, &std::string::empty, &FaceReport::failure);
  const bool near = reached.max_error <= tolerance;
  const bool smooth = reached.max_angle <= options.angle_tolerance.value_or(INFINITY);
  const bool short_enough = !options.max_edge || reached.max_edge <= options.max_edge;
  const bool blunt_enough = !options.min_angle || reached.min_angle >= options.min_angle;
  reached.tolerance_met = whole && near && smooth && short_enough && blunt_enough;
  if (reached.tolerance_met) return reached;
  if (!short_enough && !loosened)
    reached.warnings.emplace_back(
        "max_edge was missed on a face whose trims cross, or that is too thin to divide");
  if (loosened) {
    reached.warnings.push_back(absl::StrFormat(
        "the tolerances were loosened to keep within %d triangles", options.max_triangles));
  } else if (!near && !reached.miss_explained && reached.error_proved) {
    reached.warnings.emplace_back(
        "the distance tolerance was missed: no closer bound could be proved, and refining the mesh "
        "did not help");
  } else if (!near && !reached.miss_explained) {
    reached.warnings.emplace_back(
        "the distance tolerance was missed where the parameters cannot be divided any further");
  } else if (!smooth) {
    reached.warnings.emplace_back(
        "the angle tolerance was missed at a cusp or fold, where the normal has no limit");
  }
  return reached;
}

}  // namespace batten::mesh
