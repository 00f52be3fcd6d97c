// Any bytes must give the STEP reader an error or a model, never a crash; and a model must mesh and
// be written again, or stop soon after its deadline.

#include <cstdint>
#include <string>

#include "server/base/parallel.h"
#include "server/formats/drawing/iges.h"
#include "server/formats/step/step_reader.h"
#include "server/formats/step/step_writer.h"
#include "server/formats/step/strings.h"
#include "tests/fuzz/cad_meshing.h"

namespace batten {
namespace {

absl::Status ReadAndWrite(std::string text) {
  BriefJob job;
  const Job::Scope scope(job);
  RETURN_IF_ERROR(formats::step::ToUtf8(text, "").status());
  const auto refuse = [](const std::string& /*excerpt*/) { return absl::UnimplementedError(""); };
  ASSIGN_OR_RETURN(formats::StepFile file, formats::ReadStep(text, {.other_reader = refuse}));
  if (file.mesh) return Validate(file.mesh->mesh);
  ASSIGN_OR_RETURN(const auto model, SewAndMesh(std::move(file.model), job));
  const formats::CadOutput output{.tolerance = model->bounds().diagonal().norm() / 100,
                                  .faces = model.get()};
  RETURN_IF_ERROR(formats::WriteStep(output).status());
  return formats::WriteIges(output).status();
}

}  // namespace
}  // namespace batten

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  batten::CatchExceptions([&] { return batten::ReadAndWrite({data, data + size}); }).IgnoreError();
  return 0;
}
