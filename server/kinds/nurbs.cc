#include "server/kinds/nurbs.h"

#include <utility>

#include "server/geometry/wavelet/nets/net_codec.h"
#include "server/kinds/edits/point_edits.h"
#include "server/kinds/messages/nurbs_messages.h"
#include "server/kinds/patch_kind.h"
#include "server/kinds/sites.h"

namespace batten {
namespace {

class NurbsContent final : public PatchContent {
 public:
  NurbsContent(NurbsPatches patches, std::optional<std::string> coded)
      : PatchContent({patches.begin(), patches.end()}, Packing::kPlain),
        nets_(std::move(patches)),
        coded_(std::move(coded)) {}

  size_t control_count() const {
    size_t count = 0;
    for (const auto& patch : nets_)
      count += patch->definition().control_points.size() / patch->dimension();
    return count;
  }

  size_t bytes() const override { return BytesFor(control_count()); }
  void AddTo(v1::Model& message) const override {
    for (const auto& patch : nets_)
      ToMessage(patch->definition(), *message.mutable_nurbs()->add_patches());
  }
  std::unique_ptr<Editor> OpenEditor(Compute& compute, const Model& model,
                                     Job& job) const override {
    return OpenPointEditor(compute, model, nets_, job);
  }
  const NurbsPatches* nets() const override { return &nets_; }
  std::shared_ptr<const Refined> RefinedHeights(Compute& /*compute*/) const override {
    return AsRefinedHeights(nets_[0]->definition());
  }

 private:
  std::string Encode() const override { return coded_ ? *coded_ : PatchContent::Encode(); }

  NurbsPatches nets_;
  std::optional<std::string> coded_;
};

absl::StatusOr<Model> ModelOfNets(const std::shared_ptr<const NurbsContent>& content,
                                  const std::string& units) {
  Model model{.content = content};
  model.description.mutable_nurbs();
  return CompleteSplines(std::move(model), content->control_count(), units);
}

class NurbsModels final : public PatchKind {
 public:
  NurbsModels() : PatchKind(Packing::kPlain) {}

  Abilities AbilitiesOf(const v1::Model& description) const override {
    Abilities abilities = SplineAbilities(description, {v1::ABILITY_MOVE_CONTROL_POINTS});
    abilities.compress = abilities.export_geomdl = Verdict::Yes();
    return abilities;
  }
  void Explain(const v1::Model& /*description*/, v1::ModelSummary& words) const override {
    ExplainSplines("NURBS", "control point", words);
  }
  bool joins() const override { return true; }

 private:
  absl::StatusOr<Model> ReadGeometry(const v1::Model& message, Job& /*job*/) const override {
    ASSIGN_OR_RETURN(NurbsPatches patches, Within("nurbs.", batten::FromMessage(message.nurbs())));
    return MakeModel(std::move(patches), message.units());
  }
  absl::StatusOr<Model> Decode(Compute& compute, v1::Model& manifest, std::string bytes,
                               Job& job) const override {
    if (!manifest.has_compression())
      return PatchKind::Decode(compute, manifest, std::move(bytes), job);
    ASSIGN_OR_RETURN(NurbsPatches patches, DecodeNets(compute, bytes));
    return MakeCompressedModel(std::move(patches), std::move(bytes), manifest.units());
  }
};

}  // namespace

const Kind& NurbsKind() {
  static const NurbsModels kind;
  return kind;
}

absl::StatusOr<Model> MakeModel(NurbsPatches patches, const std::string& units) {
  return ModelOfNets(std::make_shared<NurbsContent>(std::move(patches), std::nullopt), units);
}

absl::StatusOr<Model> MakeCompressedModel(NurbsPatches patches, std::string coded,
                                          const std::string& units) {
  return ModelOfNets(std::make_shared<NurbsContent>(std::move(patches), std::move(coded)), units);
}

}  // namespace batten
