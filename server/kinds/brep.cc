#include "server/kinds/brep.h"

#include <utility>

#include "server/geometry/brep/brep.h"
#include "server/kinds/edits/editor.h"
#include "server/kinds/meshers/brep_mesher.h"
#include "server/kinds/messages/brep_messages.h"
#include "server/kinds/patch_kind.h"
#include "server/kinds/wording.h"

namespace batten {
namespace {

class BrepContent final : public PatchContent {
 public:
  explicit BrepContent(std::shared_ptr<const brep::Brep> brep)
      : PatchContent(brep->FacePatches(), Packing::kZstandard), brep_(std::move(brep)) {}

  size_t bytes() const override { return brep_->bytes(); }
  const brep::Brep* cad() const override { return brep_.get(); }
  void AddTo(v1::Model& message) const override {
    ToMessage(brep_->definition(), /*geometry=*/true, *message.mutable_brep());
  }
  absl::StatusOr<std::unique_ptr<Mesher>> OpenMesher(
      Compute& compute, const Model& model, const v1::TessellateRequest& request) const override {
    return OpenBrepMesher(compute, model, brep_, request);
  }
  std::unique_ptr<Editor> OpenEditor(Compute& /*compute*/, const Model& /*model*/,
                                     Job& /*job*/) const override {
    return nullptr;
  }

 private:
  std::shared_ptr<const brep::Brep> brep_;
};

class BrepModels final : public PatchKind {
 public:
  BrepModels() : PatchKind(Packing::kZstandard) {}

  // Its patches are its faces' whole surfaces, which know nothing of the trims.
  Abilities AbilitiesOf(const v1::Model& /*description*/) const override {
    return {
        .evaluate = Verdict::Yes(),
        .bound =
            Verdict::No("a CAD model can be tessellated and evaluated, but not bounded over boxes"),
        .tessellate = Verdict::Yes(),
        .watch_mesh =
            Verdict::No("a CAD model can be tessellated and evaluated, but not watched as a mesh"),
        .convert = Verdict::No("a CAD model can be tessellated and evaluated, but not converted"),
        .compress = kNotCompressible,
        .edit = Verdict::No("a CAD model can be tessellated and evaluated, but not edited"),
        .stream_details = kNotDyadic,
        .stream_terrain = kNotTerrain,
        .sample = kNotGround,
        .map = kNotGround,
        .export_json = Verdict::Yes(),
        .export_geomdl =
            Verdict::No("a CAD model can be tessellated and evaluated, but not exported to geomdl"),
        .export_geotiff = kNoGrid,
        .manners = {v1::ABILITY_ASSEMBLY}};
  }

  void Explain(const v1::Model& description, v1::ModelSummary& words) const override {
    const v1::BrepSummary& counts = words.brep();
    words.set_title("CAD, " + Counted(words.surfaces(), "face"));
    std::string contents =
        absl::StrFormat("%s, %s, %s", words.title(), Counted(counts.solid_shells(), "solid shell"),
                        Counted(counts.parts(), "part"));
    if (counts.instances() > counts.parts())
      contents += " in " + Counted(counts.instances(), "instance");
    if (counts.defective_faces() > 0)
      contents += ", " + Counted(counts.defective_faces(), "defective face");
    words.set_contents(contents);
    if (!description.brep().source_units().empty())
      AddFact("source units", description.brep().source_units(), words);
    if (const v1::Brep& brep = description.brep(); !brep.reader().empty())
      AddFact(
          "reader",
          brep.reader() + (brep.reader_reason().empty() ? "" : ", since " + brep.reader_reason()),
          words);
    AddFact("widest gap", WithUnits(counts.max_gap(), description), words);
    words.mutable_warnings()->MergeFrom(description.brep().warnings());
  }

 private:
  absl::StatusOr<Model> ReadGeometry(const v1::Model& message, Job& job) const override {
    ASSIGN_OR_RETURN(brep::Definition definition,
                     Within("brep.", batten::FromMessage(message.brep())));
    return Within("brep.", MakeModel(std::move(definition), message.units(), job));
  }
};

v1::BrepSummary CountParts(const brep::Brep& model) {
  const brep::Definition& definition = model.definition();
  v1::BrepSummary summary;
  summary.set_parts(static_cast<int>(definition.parts.size()));
  summary.set_instances(static_cast<int>(std::ranges::count_if(
      definition.nodes, [](const brep::Node& node) { return node.part.has_value(); })));
  summary.set_solid_shells(
      static_cast<int>(std::ranges::count(definition.shells, true, &brep::Shell::solid)));
  summary.set_defective_faces(static_cast<int>(std::ranges::count_if(
      model.faces(), [](const brep::FaceProfile& face) { return !face.defect.empty(); })));
  // An edge's gap is measured from the middle between its faces.
  for (const brep::EdgeProfile& edge : model.edges())
    summary.set_max_gap(std::max(summary.max_gap(), 2 * edge.gap));
  return summary;
}

}  // namespace

const Kind& BrepKind() {
  static const BrepModels kind;
  return kind;
}

absl::StatusOr<Model> MakeModel(brep::Definition definition, const std::string& units, Job& job) {
  RETURN_IF_ERROR(CheckUnits(units));
  ASSIGN_OR_RETURN(const auto made, brep::Brep::Create(std::move(definition), job));
  Model model{.content = std::make_shared<BrepContent>(made)};
  model.description.set_units(units);
  v1::Brep& basic = *model.description.mutable_brep();
  basic.set_source_units(made->definition().source_units);
  basic.set_reader(made->definition().reader);
  basic.set_reader_reason(made->definition().reader_reason);
  basic.mutable_warnings()->Add(made->definition().warnings.begin(),
                                made->definition().warnings.end());
  Summarise(static_cast<int64_t>(made->control_count()), brep::ToBox(made->bounds()), model);
  *model.description.mutable_summary()->mutable_brep() = CountParts(*made);
  return model;
}

}  // namespace batten
