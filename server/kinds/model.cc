#include "server/kinds/model.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/brep/brep.h"
#include "server/geometry/wavelet/nets/net_codec.h"
#include "server/geometry/wavelet/packing.h"
#include "server/kinds/messages/blending_messages.h"
#include "server/kinds/messages/brep_messages.h"
#include "server/kinds/messages/dyadic_messages.h"
#include "server/kinds/messages/nurbs_messages.h"
#include "server/kinds/messages/refined_messages.h"
#include "server/kinds/messages/terrain_messages.h"
#include "server/kinds/sites.h"

namespace batten {
namespace {

constexpr int kFormatVersion = 1;
constexpr int kMaxStackMembers = 64;
// An edit changes few numbers and seldom their count, and the store keeps equal blobs once.
constexpr size_t kSplineBlobBytes = 64 << 10;
constexpr size_t kMaxPackedBytes = INT32_MAX;

void AddInterval(const Interval& interval, v1::Interval& message) {
  message.set_min(interval.min);
  message.set_max(interval.max);
}

// Completes a model whose patches and geometry field are set.
void Describe(Model& model, int64_t control_points, const Box& bounds) {
  v1::Model& description = model.description;
  description.set_format_version(kFormatVersion);
  v1::ModelSummary& summary = *description.mutable_summary();
  summary.set_family(
      v1::Model::descriptor()->FindFieldByNumber(description.geometry_case())->name());
  std::array<int, 4> by_parameters{};
  for (const auto& patch : model.patches) ++by_parameters[patch->parameters()];
  summary.set_curves(by_parameters[1]);
  summary.set_surfaces(by_parameters[2]);
  summary.set_volumes(by_parameters[3]);
  summary.set_control_points(control_points);
  if (model.patches.empty()) return;
  summary.set_dimension(model.patches[0]->dimension());
  summary.set_fractal(HasFractal(model));
  for (const Interval& range : bounds) AddInterval(range, *summary.add_bounds());
  for (const ParameterAxis& axis : model.patches[0]->axes()) {
    AddInterval(axis.domain(), *summary.add_domain());
  }
}

absl::Status CheckUnits(const std::string& units) {
  if (units.size() <= 32 && Printable(units, 32) == units) return absl::OkStatus();
  return InvalidArgument("units is %s; it must be a short name such as mm", Quoted(units));
}

// The same for a spline model, which must be within the limits.
absl::StatusOr<Model> Complete(Model model, size_t control_points, const std::string& units) {
  RETURN_IF_ERROR(CheckUnits(units));
  if (model.patches.size() > kMaxPatches || control_points > kMaxControlPoints) {
    return TooLarge("the model has %d patches and %d control points; the limits are %d and %d",
                    model.patches.size(), control_points, kMaxPatches, kMaxControlPoints);
  }
  model.description.set_units(units);
  Describe(model, static_cast<int64_t>(control_points), BoundInSpace(model.patches));
  if (model.patches.size() == 1 && model.patches[0]->parameters() == 2 &&
      model.patches[0]->dimension() == 1) {
    model.site = std::make_shared<const Site>(Site{.ground = {.units = units}});
    model.sampled = std::make_shared<SampledTerrain>();
  }
  return model;
}

void AddGeometry(const Model& model, v1::Model& message) {
  if (!model.nurbs.empty()) *message.mutable_nurbs() = ToMessage(model.nurbs);
  if (!model.blending.empty()) ToMessage(model.blending, *message.mutable_blending());
  for (const auto& patch : model.dyadic)
    ToMessage(patch->definition(), *message.mutable_dyadic()->add_patches());
  if (model.triangles) ToMessage(*model.triangles, *message.mutable_triangles());
  if (model.tin) ToMessage(*model.tin, *message.mutable_tin());
  if (model.refined) ToMessage(*model.refined, *message.mutable_refined());
  if (model.brep) ToMessage(model.brep->definition(), /*geometry=*/true, *message.mutable_brep());
}

// The field of `geometry` that is set.
google::protobuf::Message& GeometryOf(v1::Model& message) {
  return *v1::Model::GetReflection()->MutableMessage(
      &message, v1::Model::descriptor()->FindFieldByNumber(message.geometry_case()));
}

absl::Status CheckVersion(const v1::Model& message) {
  if (message.format_version() >= 0 && message.format_version() <= kFormatVersion) {
    return absl::OkStatus();
  }
  return Error(absl::StatusCode::kFailedPrecondition,
               "format_version is %d, and this server reads up to %d; upgrade the server",
               message.format_version(), kFormatVersion);
}

absl::StatusOr<Model> MakeStack(const v1::TerrainStack& stack) {
  if (stack.members().empty() || stack.members_size() > kMaxStackMembers) {
    return InvalidArgument("stack.members has %d names; it needs 1 to %d", stack.members_size(),
                           kMaxStackMembers);
  }
  if (!Interval{0, 1e6}.Contains(stack.feather()))
    return InvalidArgument("stack.feather is %g; it must be from 0 to 1e6 metres", stack.feather());
  if (!Interval{-1e4, 1e4}.Contains(stack.fill()))
    return InvalidArgument("stack.fill is %g; it must be within 1e4 metres of sea level",
                           stack.fill());
  Model model;
  model.description.set_units("m");
  *model.description.mutable_stack() = stack;
  Describe(model, 0, {});
  return model;
}

// Without the site.
absl::StatusOr<Model> ReadSpline(const v1::Model& message) {
  if (message.has_blending()) {
    ASSIGN_OR_RETURN(BlendingPatches patches, Within("blending.", FromMessage(message.blending())));
    return MakeModel(std::move(patches), message.units());
  }
  if (message.has_dyadic()) {
    ASSIGN_OR_RETURN(DyadicPatches patches, Within("dyadic.", FromMessage(message.dyadic())));
    return MakeModel(std::move(patches), message.units());
  }
  if (message.has_triangles()) {
    ASSIGN_OR_RETURN(auto surface, Within("triangles.", FromMessage(message.triangles())));
    return MakeModel(std::move(surface), message.units());
  }
  if (message.has_tin()) {
    ASSIGN_OR_RETURN(auto tin, Within("tin.", FromMessage(message.tin())));
    return MakeModel(std::move(tin), message.units());
  }
  if (message.has_refined()) {
    ASSIGN_OR_RETURN(auto spline, Within("refined.", FromMessage(message.refined())));
    return MakeModel(std::move(spline), message.units());
  }
  if (message.has_brep()) {
    ASSIGN_OR_RETURN(brep::Definition definition, Within("brep.", FromMessage(message.brep())));
    Job job;
    return Within("brep.", MakeModel(std::move(definition), message.units(), job));
  }
  ASSIGN_OR_RETURN(NurbsPatches patches, Within("nurbs.", FromMessage(message.nurbs())));
  return MakeModel(std::move(patches), message.units());
}

// Neighbouring B-splines share most of their knots or indices, and trims their numbers.
bool IsPacked(const v1::Model& model) {
  return model.has_refined() || model.has_brep() || model.has_dyadic();
}

// A spline model's geometry, as its blobs hold it one after another.
std::string PackSpline(const Model& model) {
  if (model.coded) return *model.coded;
  google::protobuf::ArenaOptions blocks;
  blocks.max_block_size = kSplineBlobBytes;
  google::protobuf::Arena arena(blocks);
  v1::Model& full = *google::protobuf::Arena::CreateMessage<v1::Model>(&arena);
  AddGeometry(model, full);
  std::string geometry = model.patches.empty() ? "" : GeometryOf(full).SerializeAsString();
  // Packing fails only for want of memory.
  return IsPacked(model.description) ? wavelet::PackBytes(geometry).value() : std::move(geometry);
}

absl::StatusOr<Model> UnpackSpline(Compute& compute, v1::Model& message, std::string bytes) {
  if (message.has_nurbs() && message.has_compression()) {
    ASSIGN_OR_RETURN(NurbsPatches decoded, DecodeNets(compute, bytes));
    ASSIGN_OR_RETURN(Model model, MakeModel(std::move(decoded), message.units()));
    model.coded = std::make_shared<const std::string>(std::move(bytes));
    return model;
  }
  if (IsPacked(message)) {
    ASSIGN_OR_RETURN(bytes, wavelet::UnpackBytes(bytes, kMaxPackedBytes));
  }
  if (!GeometryOf(message).ParseFromString(bytes))
    return DataLoss("the model's patches are damaged");
  return ReadSpline(message);
}

}  // namespace

size_t Model::bytes() const {
  if (brep) return brep->bytes();
  if (!dyadic.empty()) {
    size_t sum = 0;
    for (const auto& patch : dyadic) sum += patch->bytes();
    return sum;
  }
  if (refined) return 2048 + 2 * refined->table().bytes() + 128 * refined->control_count();
  // A control point is held as given, as homogeneous coordinates, and on the device.
  size_t points = description.summary().control_points() * (tin ? 3 : 1);
  for (const auto& patch : blending) points += patch->control_count();
  if (!terrain) return 2048 * (patches.size() + 1) + 128 * points;
  return 256 * static_cast<size_t>(terrain->layout().count()) +
         8 * static_cast<size_t>(terrain->info().columns + terrain->info().rows);
}

absl::StatusOr<Model> MakeModel(NurbsPatches patches, const std::string& units) {
  size_t control_points = 0;
  for (const auto& patch : patches) {
    control_points += patch->definition().control_points.size() / patch->dimension();
  }
  Model model{.patches = {patches.begin(), patches.end()}, .nurbs = std::move(patches)};
  model.description.mutable_nurbs();
  return Complete(std::move(model), control_points, units);
}

absl::StatusOr<Model> MakeModel(BlendingPatches patches, const std::string& units) {
  size_t control_points = 0;
  for (const auto& patch : patches) {
    for (const Local& local : patch->definition().locals)
      control_points += local.control_points.size() / patch->dimension();
  }
  Model model{.patches = {patches.begin(), patches.end()}, .blending = std::move(patches)};
  model.description.mutable_blending();
  return Complete(std::move(model), control_points, units);
}

absl::StatusOr<Model> MakeModel(std::shared_ptr<const BlendingTriangles> surface,
                                const std::string& units) {
  size_t control_points = 0;
  for (const TriangleVertex& vertex : surface->definition().vertices)
    control_points += vertex.local.control_points.size() / 3;
  Model model{.patches = surface->patches(), .triangles = std::move(surface)};
  model.description.mutable_triangles();
  return Complete(std::move(model), control_points, units);
}

absl::StatusOr<Model> MakeModel(DyadicPatches patches, const std::string& units) {
  size_t control_points = 0;
  for (const auto& patch : patches) control_points += patch->control_count();
  Model model{.patches = {patches.begin(), patches.end()}, .dyadic = std::move(patches)};
  model.description.mutable_dyadic();
  return Complete(std::move(model), control_points, units);
}

absl::StatusOr<Model> MakeModel(std::shared_ptr<const Tin> tin, const std::string& units) {
  const size_t vertices = tin->definition().vertices.size() / 3;
  Model model{.patches = {tin}, .tin = std::move(tin)};
  model.description.mutable_tin();
  return Complete(std::move(model), vertices, units);
}

absl::StatusOr<Model> MakeModel(std::shared_ptr<const Refined> spline, const std::string& units) {
  const size_t control_points = spline->control_count();
  Model model{.patches = {spline}, .refined = std::move(spline)};
  model.description.mutable_refined();
  return Complete(std::move(model), control_points, units);
}

absl::StatusOr<Model> MakeModel(brep::Definition definition, const std::string& units, Job& job) {
  RETURN_IF_ERROR(CheckUnits(units));
  Model model;
  ASSIGN_OR_RETURN(model.brep, brep::Brep::Create(std::move(definition), job));
  model.patches = model.brep->FacePatches();
  model.description.set_units(units);
  const brep::Definition& made = model.brep->definition();
  model.description.mutable_brep()->set_source_units(made.source_units);
  model.description.mutable_brep()->mutable_warnings()->Add(made.warnings.begin(),
                                                            made.warnings.end());
  Describe(model, static_cast<int64_t>(model.brep->control_count()),
           brep::ToBox(model.brep->bounds()));
  v1::BrepSummary& summary = *model.description.mutable_summary()->mutable_brep();
  summary.set_parts(static_cast<int>(made.parts.size()));
  summary.set_instances(static_cast<int>(std::ranges::count_if(
      made.nodes, [](const brep::Node& node) { return node.part.has_value(); })));
  summary.set_solid_shells(
      static_cast<int>(std::ranges::count(made.shells, true, &brep::Shell::solid)));
  summary.set_defective_faces(static_cast<int>(std::ranges::count_if(
      model.brep->faces(), [](const brep::FaceProfile& face) { return !face.defect.empty(); })));
  for (const brep::EdgeProfile& edge : model.brep->edges())
    summary.set_max_gap(std::max(summary.max_gap(), 2 * edge.gap));
  return model;
}

Model MakeModel(std::shared_ptr<const Terrain> terrain) {
  Model model;
  const GridInfo& info = terrain->info();
  DescribeTerrain(*terrain, model.description);
  model.description.mutable_compression()->set_method(kClosedLoopMethod);
  Box bounds = terrain->domain();
  bounds[2] = terrain->HeightRange(info.window());
  model.patches = {terrain};
  model.terrain = std::move(terrain);
  Describe(model, static_cast<int64_t>(info.window().cells()), bounds);
  return model;
}

absl::StatusOr<Model> FromMessage(const v1::Model& message) {
  RETURN_IF_ERROR(CheckVersion(message));
  if (message.has_terrain()) {
    return InvalidArgument(
        "terrain cannot be given as a message; import its raster or .batten file");
  }
  if (message.has_stack()) return MakeStack(message.stack());
  ASSIGN_OR_RETURN(Model model, ReadSpline(message));
  if (message.has_site()) RETURN_IF_ERROR(Within("site.", SetSite(message.site(), model)));
  return model;
}

absl::Status RequirePatches(const Model& model) {
  if (!model.patches.empty()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "model is a stack, which gives map tiles and profiles; use one of its members");
}

absl::Status RefuseTrimmed(const Model& model, const char* action) {
  if (!model.brep) return absl::OkStatus();
  return Error(absl::StatusCode::kFailedPrecondition,
               "a CAD model can be tessellated and evaluated, but not %s", action);
}

bool HasFractal(const Model& model) {
  return std::ranges::any_of(
      model.dyadic, [](const auto& patch) { return patch->definition().fractal.has_value(); });
}

absl::Status RefuseFractal(const Model& model, const char* action) {
  if (!HasFractal(model)) return absl::OkStatus();
  return Error(absl::StatusCode::kFailedPrecondition,
               "a fractal's detail is not stored, so it cannot be %s", action);
}

v1::Model FullView(const Model& model) {
  v1::Model message = model.description;
  AddGeometry(model, message);
  if (message.site().has_coverage())
    *message.mutable_site()->mutable_coverage() = ToMessage(model.site->coverage);
  return message;
}

PackedModel Pack(const Model& model, bool with_summary) {
  v1::Model manifest = model.description;
  manifest.clear_name();
  manifest.clear_revision();
  manifest.clear_etag();
  manifest.clear_create_time();
  manifest.mutable_summary()->clear_stored_bytes();
  if (!with_summary) manifest.clear_summary();
  if (model.terrain) return {manifest.SerializeAsString(), model.terrain->blobs()};
  const std::string geometry = PackSpline(model);
  std::vector<std::string> blobs;
  for (size_t start = 0; start == 0 || start < geometry.size(); start += kSplineBlobBytes) {
    blobs.push_back(geometry.substr(start, kSplineBlobBytes));
  }
  if (manifest.site().has_coverage())
    blobs.push_back(ToMessage(model.site->coverage).SerializeAsString());
  return {manifest.SerializeAsString(), std::make_shared<MemoryBlobs>(std::move(blobs))};
}

absl::StatusOr<v1::Model> ParseManifest(const std::string& manifest) {
  v1::Model message;
  if (!message.ParseFromString(manifest)) return DataLoss("the model's manifest is damaged");
  RETURN_IF_ERROR(CheckVersion(message));
  return message;
}

absl::StatusOr<Model> Unpack(Compute& compute, const PackedModel& packed) {
  ASSIGN_OR_RETURN(v1::Model message, ParseManifest(packed.manifest));
  if (message.has_terrain()) {
    ASSIGN_OR_RETURN(auto terrain, OpenTerrain(message, packed.blobs));
    Model model = MakeModel(std::move(terrain));
    *model.description.mutable_compression() = message.compression();
    return model;
  }
  if (message.has_stack()) return MakeStack(message.stack());
  if (message.geometry_case() == v1::Model::GEOMETRY_NOT_SET) {
    return absl::FailedPreconditionError(
        "the model is of a family that this server does not know; upgrade it");
  }
  size_t count = packed.blobs->count();
  if (message.site().has_coverage() && count > 0) {
    ASSIGN_OR_RETURN(const std::string blob, packed.blobs->Read(--count));
    if (!message.mutable_site()->mutable_coverage()->ParseFromString(blob))
      return DataLoss("the model's coverage is damaged");
  }
  std::string patches;
  for (size_t i = 0; i < count; ++i) {
    ASSIGN_OR_RETURN(const std::string blob, packed.blobs->Read(i));
    patches += blob;
    if (patches.size() > INT32_MAX) return DataLoss("the model's patches are too long");
  }
  ASSIGN_OR_RETURN(Model model, UnpackSpline(compute, message, std::move(patches)));
  if (message.has_compression()) *model.description.mutable_compression() = message.compression();
  if (message.has_site()) {
    RETURN_IF_ERROR(Within("site.", SetSite(message.site(), model)));
    *model.description.mutable_site()->mutable_assumptions() = message.site().assumptions();
  }
  return model;
}

}  // namespace batten
