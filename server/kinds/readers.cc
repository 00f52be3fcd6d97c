#include "server/kinds/readers.h"

#include <utility>

#include <array>
#include <string>
#include <string_view>
#include "absl/status/statusor.h"
#include "kernels/base/status.h"
#include "server/formats/batten_file.h"
#include "server/formats/format_table.h"
#include "server/formats/model_json.h"
#include "server/formats/named_file.h"
#include "server/formats/spline/bpt.h"
#include "server/formats/spline/freeform_obj.h"
#include "server/formats/spline/g2.h"
#include "server/formats/spline/geomdl.h"
#include "server/formats/text.h"
#include "server/geometry/brep/sewing.h"
#include "server/kinds/brep.h"
#include "server/kinds/cad_files.h"
#include "server/kinds/forms.h"
#include "server/kinds/mesh.h"
#include "server/kinds/nurbs.h"

namespace batten {
namespace {

namespace fs = std::filesystem;

absl::StatusOr<std::string> ReadText(const fs::path& path) {
  ASSIGN_OR_RETURN(std::string bytes, ReadWhole(path));
  return formats::DecodeText(std::move(bytes));
}

absl::StatusOr<Model> SewnModel(const Reading& reading, brep::Definition definition,
                                const std::string& units) {
  RETURN_IF_ERROR(brep::Sew(definition, reading.sew_tolerance, reading.job));
  return MakeModel(std::move(definition), units, reading.job);
}

absl::StatusOr<Model> ModelOf(const Reading& reading, absl::StatusOr<formats::SplineFile> read) {
  ASSIGN_OR_RETURN(formats::SplineFile file, std::move(read));
  return file.trimmed ? SewnModel(reading, *std::move(file.trimmed), "")
                      : MakeModel(std::move(file.patches));
}

absl::StatusOr<Model> ReadBattenModel(const Reading& reading, const fs::path& path) {
  ASSIGN_OR_RETURN(File file, File::OpenForReading(path));
  ASSIGN_OR_RETURN(formats::BattenFile read, formats::ReadBattenFile(std::move(file), reading.job));
  return Unpack(reading.compute, {std::move(read.manifest), std::move(read.blobs)}, reading.job);
}

absl::StatusOr<Model> ReadJsonModel(const Reading& reading, const fs::path& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  ASSIGN_OR_RETURN(const formats::JsonDocument document, formats::ParseJson(text));
  const nlohmann::json& root = *document;
  if (formats::IsGeomdl(root)) return ModelOf(reading, formats::ReadGeomdl(root));
  ASSIGN_OR_RETURN(const v1::Model message, formats::ReadModelJson(root));
  return FromMessage(message, reading.job);
}

absl::StatusOr<Model> ReadBptModel(const Reading& /*reading*/, const fs::path& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  ASSIGN_OR_RETURN(NurbsPatches patches, formats::ReadBpt(text));
  return MakeModel(std::move(patches));
}

absl::StatusOr<Model> ReadG2Model(const Reading& reading, const fs::path& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  return ModelOf(reading, formats::ReadG2(text));
}

absl::StatusOr<Model> ReadPolygons(const Reading& reading, const fs::path& path) {
  if (reading.sew_tolerance.value_or(0) != 0)
    return InvalidArgument(
        "sew_tolerance applies to CAD files and trimmed surfaces, not to a polygon mesh");
  return ReadMeshModel(path, reading.job);
}

absl::StatusOr<Model> ReadObjModel(const Reading& reading, const fs::path& path) {
  ASSIGN_OR_RETURN(const File file, File::OpenForReading(path));
  ASSIGN_OR_RETURN(const bool freeform, formats::HasFreeform(file, reading.job));
  if (!freeform) return ReadPolygons(reading, path);
  ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  return ModelOf(reading, formats::ReadFreeformObj(text));
}

using Reader = absl::StatusOr<Model> (*)(const Reading&, const fs::path&);

constexpr auto kReaders = std::to_array<std::pair<std::string_view, Reader>>({
    {".batten", ReadBattenModel},
    {".bpt", ReadBptModel},
    {".g2", ReadG2Model},
    {".glb", ReadPolygons},
    {".json", ReadJsonModel},
    {".obj", ReadObjModel},
    {".ply", ReadPolygons},
    {".stl", ReadPolygons},
});

Reader ReaderOf(const fs::path& path) {
  const std::string ending = EndingOf(path);
  if (formats::CadFormatOf(ending) != nullptr) return ReadCadModel;
  for (const auto& [known, reader] : kReaders) {
    if (known == ending) return reader;
  }
  return nullptr;
}

}  // namespace

bool IsModelFile(const fs::path& path) {
  return formats::FamilyOf(path) == formats::FileFamily::kModel && ReaderOf(path) != nullptr;
}

absl::StatusOr<Model> ReadModelFiles(const Reading& reading, std::span<const fs::path> paths) {
  if (paths.size() > 1 && std::ranges::all_of(paths, IsStepFile)) {
    ASSIGN_OR_RETURN(std::optional<Model> assembly, ReadStepAssembly(reading, paths));
    if (assembly) return *std::move(assembly);
  }
  v1::Model joined;
  for (const fs::path& path : paths) {
    RETURN_IF_ERROR(reading.job.Check());
    ASSIGN_OR_RETURN(Model model, Within(FilePrefix(path), ReaderOf(path)(reading, path)));
    if (paths.size() == 1) return model;
    const Kind* kind = KindOf(model.description);
    const std::string& units = model.description.units();
    if (!kind->joins() || (KindOf(joined) != nullptr && KindOf(joined) != kind) ||
        (!joined.units().empty() && !units.empty() && units != joined.units())) {
      return InvalidArgument(
          "%sonly NURBS, or only blending patches, in the same units can be joined; import it "
          "alone",
          FilePrefix(path));
    }
    model.content->AddTo(joined);
    if (joined.units().empty()) joined.set_units(units);
  }
  return FromMessage(joined, reading.job);
}

}  // namespace batten
