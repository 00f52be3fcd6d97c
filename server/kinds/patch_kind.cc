#include "server/kinds/patch_kind.h"

#include <cstdint>
#include <vector>
#include "absl/status/statusor.h"
#include "kernels/base/status.h"
#include "server/geometry/wavelet/packing.h"
#include "server/kinds/meshers/patch_mesher.h"
#include "server/kinds/sites.h"
#include "server/kinds/wording.h"

namespace batten {
namespace {

// An edit changes few numbers and seldom their count, and the store keeps equal blobs once. So with
// small blobs, most of a new revision is shared with the last.
constexpr size_t kPatchBlobBytes = 64 << 10;
// Protobuf's limit for one message.
constexpr size_t kMaxGeometryBytes = INT32_MAX;

// The field of `geometry` that is set.
google::protobuf::Message& GeometryOf(v1::Model& message) {
  return *v1::Model::GetReflection()->MutableMessage(
      &message, v1::Model::descriptor()->FindFieldByNumber(message.geometry_case()));
}

bool IsOneHeightSurface(const v1::ModelSummary& summary) {
  return summary.surfaces() == 1 && summary.curves() + summary.volumes() == 0 &&
         summary.dimension() == 1;
}

}  // namespace

size_t PatchContent::BytesFor(size_t control_points) const {
  // A patch has tables of its own. A control point is held as given, as homogeneous coordinates,
  // and on the device.
  constexpr size_t kPatchBytes = 2048;
  constexpr size_t kControlPointBytes = 128;
  return kPatchBytes * (patches_.size() + 1) + kControlPointBytes * control_points;
}

std::string PatchContent::Encode() const {
  google::protobuf::ArenaOptions blocks;
  blocks.max_block_size = kPatchBlobBytes;
  google::protobuf::Arena arena(blocks);
  v1::Model& full = *google::protobuf::Arena::CreateMessage<v1::Model>(&arena);
  AddTo(full);
  std::string bytes = GeometryOf(full).SerializeAsString();
  // Packing fails only for want of memory.
  return packing_ == Packing::kZstandard ? wavelet::PackBytes(bytes).value() : std::move(bytes);
}

std::shared_ptr<const Blobs> PatchContent::Pack(const Model& model) const {
  const std::string bytes = Encode();
  std::vector<std::string> blobs;
  for (size_t start = 0; start == 0 || start < bytes.size(); start += kPatchBlobBytes)
    blobs.push_back(bytes.substr(start, kPatchBlobBytes));
  if (model.description.site().has_coverage())
    blobs.push_back(ToMessage(model.site->coverage).SerializeAsString());
  return std::make_shared<MemoryBlobs>(std::move(blobs));
}

absl::StatusOr<std::unique_ptr<Mesher>> PatchContent::OpenMesher(
    Compute& compute, const Model& model, const v1::TessellateRequest& request) const {
  return OpenPatchMesher(compute, model, request);
}

absl::StatusOr<Model> PatchKind::FromMessage(const v1::Model& message, Job& job) const {
  ASSIGN_OR_RETURN(Model model, ReadGeometry(message, job));
  if (message.has_site()) RETURN_IF_ERROR(Within("site.", SetSite(message.site(), model)));
  return model;
}

absl::StatusOr<Model> PatchKind::Decode(Compute& /*compute*/, v1::Model& manifest,
                                        std::string bytes, Job& job) const {
  if (packing_ == Packing::kZstandard) {
    ASSIGN_OR_RETURN(bytes, wavelet::UnpackBytes(bytes, kMaxGeometryBytes));
  }
  if (!GeometryOf(manifest).ParseFromString(bytes))
    return DataLoss("the model's patches are damaged");
  return ReadGeometry(manifest, job);
}

absl::StatusOr<Model> PatchKind::Unpack(Compute& compute, const v1::Model& manifest,
                                        std::shared_ptr<const Blobs> blobs, Job& job) const {
  v1::Model message = manifest;
  size_t count = blobs->count();
  if (message.site().has_coverage() && count > 0) {
    ASSIGN_OR_RETURN(const std::string blob, blobs->Read(--count));
    if (!message.mutable_site()->mutable_coverage()->ParseFromString(blob))
      return DataLoss("the model's coverage is damaged");
  }
  std::string bytes;
  for (size_t i = 0; i < count; ++i) {
    RETURN_IF_ERROR(job.Check());
    ASSIGN_OR_RETURN(const std::string blob, blobs->Read(i));
    bytes += blob;
    if (bytes.size() > kMaxGeometryBytes) return DataLoss("the model's patches are too long");
  }
  ASSIGN_OR_RETURN(Model model, Decode(compute, message, std::move(bytes), job));
  if (message.has_site()) {
    RETURN_IF_ERROR(Within("site.", SetSite(message.site(), model)));
    *model.description.mutable_site()->mutable_assumptions() = message.site().assumptions();
  }
  return model;
}

Abilities SplineAbilities(const v1::Model& description, Abilities::Manners manners) {
  constexpr Verdict kYes = Verdict::Yes();
  const bool ground = IsOneHeightSurface(description.summary());
  return {.evaluate = kYes,
          .bound = kYes,
          .tessellate = kYes,
          .watch_mesh = kYes,
          .convert = kYes,
          .compress = kNotCompressible,
          .edit = kYes,
          .stream_details = kNotDyadic,
          .stream_terrain = ground ? kYes : kNotTerrain,
          .sample = ground ? kYes : kNotGround,
          .map = !ground ? kNotGround : CanBeMapped(description.site().crs()),
          .export_json = kYes,
          .export_geomdl = Verdict::No("geomdl holds NURBS; convert the model to them first"),
          .export_geotiff = ground ? kYes : kNoGrid,
          .manners = std::move(manners)};
}

void ExplainSplines(const std::string& family, const std::string& point, v1::ModelSummary& words) {
  std::string patches;
  if (words.curves() > 0) patches += ", " + Counted(words.curves(), "curve");
  if (words.surfaces() > 0) patches += ", " + Counted(words.surfaces(), "surface");
  if (words.volumes() > 0) patches += ", " + Counted(words.volumes(), "volume");
  words.set_title(family + patches);
  words.set_contents(words.family() + patches + ", " + Counted(words.control_points(), point));
  AddFact("domain", Ranges(words.domain()), words);
}

absl::StatusOr<Model> CompleteSplines(Model model, size_t control_points,
                                      const std::string& units) {
  RETURN_IF_ERROR(CheckUnits(units));
  if (model.patches().size() > kMaxPatches || control_points > kMaxControlPoints) {
    return TooLarge("the model has %d patches and %d control points; the limits are %d and %d",
                    model.patches().size(), control_points, kMaxPatches, kMaxControlPoints);
  }
  model.description.set_units(units);
  Summarise(static_cast<int64_t>(control_points), BoundInSpace(model.patches()), model);
  if (IsOneHeightSurface(model.description.summary())) {
    model.site = std::make_shared<const Site>(Site{.ground = {.units = units}});
    model.sampled = std::make_shared<SampledTerrain>();
  }
  return model;
}

}  // namespace batten
