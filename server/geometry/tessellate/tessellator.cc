#include "server/geometry/tessellate/tessellator.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/tessellate/goal.h"
#include "server/geometry/tessellate/patch/mesh_pass.h"

namespace batten {

absl::Status Validate(const TessellationOptions& options) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  if (options.angle_tolerance && !Interval{0.1, 90}.Contains(*options.angle_tolerance)) {
    return InvalidArgument("angle_tolerance is %g; it must be from 0.1 to 90 degrees",
                           *options.angle_tolerance);
  }
  if (options.max_edge && !Interval{kSmallest, kLargest}.Contains(*options.max_edge))
    return InvalidArgument("max_edge is %g; it must be positive and finite", *options.max_edge);
  // Delaunay refinement seldom ends beyond this.
  if (options.min_angle && !(*options.min_angle > 0 && *options.min_angle <= 30))
    return InvalidArgument("min_angle is %g; it must be above 0 and up to 30 degrees",
                           *options.min_angle);
  if (options.max_triangles < 0) {
    return InvalidArgument("max_triangles is %d; it must not be negative", options.max_triangles);
  }
  return absl::OkStatus();
}

absl::Status CheckRounding(double tolerance, double rounding) {
  if (rounding <= tolerance / 2) return absl::OkStatus();
  return InvalidArgument(
      "tolerance is %g, but this output's 32-bit numbers alone move points by %g; use one with "
      "64-bit numbers, such as PLY or OBJ",
      tolerance, rounding);
}

absl::StatusOr<std::unique_ptr<Tessellator>> Tessellator::Create(Compute& compute, Patches patches,
                                                                 const TessellationOptions& options,
                                                                 Job& job) {
  RETURN_IF_ERROR(Validate(options));
  ASSIGN_OR_RETURN(const std::shared_ptr<mesh::Layout> layout,
                   mesh::Layout::Create(compute, std::move(patches)));
  RETURN_IF_ERROR(layout->Measure());
  ASSIGN_OR_RETURN(const mesh::Goal goal, mesh::Goal::For(layout->extent(), options));
  const mesh::Criteria first = FirstCriteria(goal);
  ASSIGN_OR_RETURN(std::vector<mesh::Face> faces, layout->Cut(first, options.by_block));
  RETURN_IF_ERROR(layout->Connect(std::move(faces), first, job));
  return RunPasses(
      goal,
      [layout](const mesh::Criteria& criteria, int64_t most_primitives) {
        return std::make_unique<mesh::MeshPass>(*layout, criteria, most_primitives);
      },
      job);
}

absl::StatusOr<std::vector<Mesh>> Tessellator::Rest(Job& job) {
  std::vector<Mesh> all;
  while (!done()) {
    ASSIGN_OR_RETURN(std::vector<Mesh> some, Next(job));
    std::ranges::move(some, std::back_inserter(all));
  }
  return all;
}

}  // namespace batten
