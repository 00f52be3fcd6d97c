#ifndef SERVER_GEOMETRY_TESSELLATE_TESSELLATOR_H_
#define SERVER_GEOMETRY_TESSELLATE_TESSELLATOR_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/core/patch.h"
#include "server/geometry/tessellate/mesh.h"

namespace batten {

// The most triangles and segments in one tessellation.
inline constexpr int64_t kMaxTriangles = 10'000'000;

struct TessellationOptions {
  // The largest distance from mesh to model and back. Default: 1e-3 of the diagonal.
  std::optional<double> tolerance;
  // The largest angle between normals in a triangle, or tangents along a segment, in degrees.
  std::optional<double> angle_tolerance;
  // If positive, the tolerances are loosened until the mesh has no more primitives than this.
  int64_t max_triangles = 0;
  // How far the caller will move vertices by rounding them. It is taken out of the tolerance.
  double rounding = 0;
  // Gives each render block, which is a knot span, a mesh of its own.
  bool by_block = false;
  // Asks for a proved bound on the distance, in place of one from samples.
  bool prove = false;
  // For CAD models: the longest side of a triangle, and its least angle in degrees.
  std::optional<double> max_edge;
  std::optional<double> min_angle;
};

// These return InvalidArgument for an option out of range, and for rounding that would take most of
// the tolerance.
absl::Status Validate(const TessellationOptions& options);
absl::Status CheckRounding(double tolerance, double rounding);

// Of one face of a CAD model.
struct FaceReport {
  int64_t triangles = 0;
  double max_error = 0;
  // How far the model's own gaps put its border from it.
  double gap = 0;
  // Why it has no mesh.
  std::string failure;
  // If a proof was asked for: why there is none.
  std::string unproved;
};

struct TessellationSummary {
  double tolerance = 0;
  // Includes the rounding.
  double max_error = 0;
  // Whether that is a proved bound. If a proof was asked for and it is not, a warning says why.
  bool error_proved = false;
  // In degrees.
  double max_angle = 0;
  bool tolerance_met = false;
  int64_t triangles = 0;
  int64_t segments = 0;
  int64_t open_edges = 0;
  std::vector<std::string> warnings;
  // Whether the warnings account for any error past the tolerance.
  bool miss_explained = false;
  std::vector<FaceReport> faces;
  // Measured only if either was asked for. The angle is in degrees.
  std::optional<double> max_edge;
  std::optional<double> min_angle;
};

// The warning that `what` keeps a summary's error from being proved.
inline std::string UnprovedWarning(const std::string& what) {
  return "the error is not proved: " + what;
}

// Turns patches into meshes a few at a time: curves into polylines, surfaces and the boundaries of
// volumes into triangles. Patches that share an edge share its vertices. The result does not depend
// on the number of threads.
class Tessellator {
 public:
  // Returns ResourceExhausted, with an estimate, if the tolerance calls for more than
  // kMaxTriangles. `compute` must outlive the tessellator.
  static absl::StatusOr<std::unique_ptr<Tessellator>> Create(Compute& compute, Patches patches,
                                                             const TessellationOptions& options,
                                                             Job& job);
  Tessellator() = default;
  Tessellator(const Tessellator&) = delete;
  Tessellator& operator=(const Tessellator&) = delete;
  virtual ~Tessellator() = default;

  virtual bool done() const = 0;

  // Returns the next meshes, possibly none. A patch may come in several. Requires !done().
  virtual absl::StatusOr<std::vector<Mesh>> Next(Job& job) = 0;

  // Before done(), only its tolerance holds.
  virtual TessellationSummary Summary() const = 0;

  // Returns all the meshes still to come.
  absl::StatusOr<std::vector<Mesh>> Rest(Job& job);
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_TESSELLATE_TESSELLATOR_H_
