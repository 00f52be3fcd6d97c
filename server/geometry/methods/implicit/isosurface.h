#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_ISOSURFACE_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_ISOSURFACE_H_

#include <optional>
#include <string>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/core/triangle_mesh.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten::implicit {

// IsosurfaceRequest in isosurface.proto explains these and their defaults.
struct IsosurfaceOptions {
  std::optional<double> value;
  std::optional<double> tolerance;
  std::optional<bool> inside_above;
  bool open = false;
  bool on_surface = false;
  // How far the caller will move vertices by rounding them. It is taken out of the tolerance.
  double rounding = 0;
  // The error that compression left in the values.
  double noise = 0;
};

struct Isosurface {
  // With normals. Where a cap meets the level set, vertices are repeated with the cap's normal.
  TriangleMesh mesh;
  // For the first vertices, which are those of the level set: the nearest point of it.
  std::vector<double> feet;
  TessellationSummary summary;
  double value = 0;
  bool inside_above = false;
  std::vector<std::string> assumptions;
};

// Requires a patch with three parameters and dimension 1. Returns InvalidArgument if the level set
// is empty, or is no surface. The result does not depend on the number of threads.
absl::StatusOr<Isosurface> ExtractIsosurface(Compute& compute, const Patch& patch,
                                             const IsosurfaceOptions& options, Job& job);

}  // namespace batten::implicit

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_ISOSURFACE_H_
