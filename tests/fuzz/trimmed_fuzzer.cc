// Any bytes must give each reader of trimmed surfaces an error or a model, never a crash; and a
// model must sew and mesh, or stop soon after its deadline.

#include <chrono>
#include <cstdint>
#include <string_view>

#include "server/formats/spline/freeform_obj.h"
#include "server/formats/spline/g2.h"
#include "server/formats/spline/geomdl.h"
#include "server/geometry/brep/sewing.h"
#include "server/geometry/tessellate/brep/brep_tessellator.h"

namespace batten {
namespace {

// A few bytes can rightly ask for millions of triangles.
class BriefJob final : public Job {
 public:
  absl::Status Check() const override {
    return std::chrono::steady_clock::now() < end_ ? absl::OkStatus() : absl::CancelledError();
  }

 private:
  std::chrono::steady_clock::time_point end_ =
      std::chrono::steady_clock::now() + std::chrono::milliseconds(300);
};

absl::Status MeshFile(absl::StatusOr<formats::SplineFile> read) {
  static const auto compute = Compute::Create({.device = "none"}).value();
  ASSIGN_OR_RETURN(formats::SplineFile file, std::move(read));
  if (!file.trimmed) return absl::OkStatus();
  BriefJob job;
  RETURN_IF_ERROR(brep::Sew(*file.trimmed, std::nullopt, job));
  ASSIGN_OR_RETURN(const auto model, brep::Brep::Create(*std::move(file.trimmed), job));
  const TessellationOptions options{model->bounds().diagonal().norm() / 30};
  ASSIGN_OR_RETURN(const auto tessellator,
                   TessellateBrep(*compute, model, options, {.edges = true}, job));
  return tessellator->Rest(job).status();
}

}  // namespace
}  // namespace batten

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  namespace formats = batten::formats;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  batten::MeshFile(formats::ReadG2(text)).IgnoreError();
  batten::MeshFile(formats::ReadFreeformObj(text)).IgnoreError();
  if (const auto root = formats::ParseJson(text); root.ok())
    batten::MeshFile(formats::ReadGeomdl(**root)).IgnoreError();
  return 0;
}
