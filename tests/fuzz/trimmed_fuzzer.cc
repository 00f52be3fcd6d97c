// Any bytes must give each reader of trimmed surfaces an error or a model, never a crash; and a
// model must sew and mesh, or stop soon after its deadline.

#include <cstdint>
#include <string_view>

#include "server/formats/spline/freeform_obj.h"
#include "server/formats/spline/g2.h"
#include "server/formats/spline/geomdl.h"
#include "tests/fuzz/cad_meshing.h"

namespace batten {
namespace {

absl::Status MeshFile(absl::StatusOr<formats::SplineFile> read) {
  ASSIGN_OR_RETURN(formats::SplineFile file, std::move(read));
  BriefJob job;
  return file.trimmed ? SewAndMesh(*std::move(file.trimmed), job).status() : absl::OkStatus();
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
