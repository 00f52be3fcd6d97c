#include "server/kinds/meshers/level_mesher.h"

#include <utility>

#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/geometry/methods/implicit/isosurface.h"
#include "server/geometry/tessellate/whole_mesh.h"

namespace batten {
namespace {

// Each doubles the tolerance, which about halves the triangles.
constexpr int kMostLoosenings = 12;

class LevelMesher final : public Mesher {
 public:
  LevelMesher(Compute& compute, const Model& model, const v1::TessellateRequest& request)
      : Mesher(model, request),
        compute_(compute),
        patch_(*model.patches()[0]),
        noise_(model.description.compression().max_error()) {}

  absl::Status Prepare() {
    if (in_floats()) PlaceFloats(patch_.domain());
    return CheckOptions({});
  }

  absl::StatusOr<std::unique_ptr<Tessellator>> Start(const TessellationOptions& options,
                                                     Job& job) const override {
    RETURN_IF_ERROR(Validate(options));
    implicit::IsosurfaceOptions wanted{
        .tolerance = options.tolerance, .rounding = options.rounding, .noise = noise_};
    ASSIGN_OR_RETURN(implicit::Isosurface surface,
                     ExtractIsosurface(compute_, patch_, wanted, job));
    const double tolerance = surface.summary.tolerance;
    for (int i = 0; options.max_triangles > 0 && surface.summary.triangles > options.max_triangles;
         ++i) {
      if (i == kMostLoosenings)
        return TooLarge("max_triangles is %d, too few for the level set's shape",
                        options.max_triangles);
      wanted.tolerance = 2 * surface.summary.tolerance;
      ASSIGN_OR_RETURN(surface, ExtractIsosurface(compute_, patch_, wanted, job));
    }
    TessellationSummary& summary = surface.summary;
    if (std::exchange(summary.tolerance, tolerance) > tolerance)
      summary.warnings.emplace_back("the tolerance was loosened to fit max_triangles");
    summary.tolerance_met = summary.max_error <= tolerance &&
                            summary.max_angle <= options.angle_tolerance.value_or(180);
    summary.warnings.push_back("this is " + surface.assumptions[0] +
                               "; isosurface takes any other");
    if (options.angle_tolerance)
      summary.warnings.emplace_back("angle_tolerance has no effect on a level set");
    if (options.prove)
      summary.warnings.push_back(UnprovedWarning("a level set's is measured by samples"));
    return std::make_unique<WholeMesh>(std::move(surface.mesh), std::move(summary));
  }

 private:
  Compute& compute_;
  const Patch& patch_;
  double noise_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Mesher>> OpenLevelMesher(Compute& compute, const Model& model,
                                                        const v1::TessellateRequest& request) {
  auto mesher = std::make_unique<LevelMesher>(compute, model, request);
  RETURN_IF_ERROR(mesher->Prepare());
  return mesher;
}

}  // namespace batten
