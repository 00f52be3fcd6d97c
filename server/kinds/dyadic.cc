#include "server/kinds/dyadic.h"

#include <utility>

#include "server/kinds/edits/dyadic_edit.h"
#include "server/kinds/meshers/patch_mesher.h"
#include "server/kinds/messages/dyadic_messages.h"
#include "server/kinds/patch_kind.h"
#include "server/kinds/sites.h"

namespace batten {
namespace {

class DyadicContent final : public PatchContent {
 public:
  explicit DyadicContent(DyadicPatches splines)
      : PatchContent({splines.begin(), splines.end()}, Packing::kZstandard),
        splines_(std::move(splines)) {}

  size_t bytes() const override {
    size_t sum = 0;
    for (const auto& spline : splines_) sum += spline->bytes();
    return sum;
  }
  void AddTo(v1::Model& message) const override {
    for (const auto& spline : splines_)
      ToMessage(spline->definition(), *message.mutable_dyadic()->add_patches());
  }
  std::unique_ptr<Editor> OpenEditor(Compute& compute, const Model& model,
                                     Job& job) const override {
    return OpenDyadicEditor(compute, model, splines_, job);
  }
  // A point may need layers to be synthesized.
  bool quick() const override { return false; }
  absl::StatusOr<std::unique_ptr<Mesher>> OpenMesher(
      Compute& compute, const Model& model, const v1::TessellateRequest& request) const override {
    return (model.has_fractal() ? OpenFractalMesher : OpenPatchMesher)(compute, model, request);
  }
  const DyadicPatches* levels() const override { return &splines_; }
  std::shared_ptr<const Refined> RefinedHeights(Compute& compute) const override {
    const Dyadic& spline = *splines_[0];
    const int last = spline.sum().LastLayer();
    if (DeepestWithin(spline.space(), spline.domain(), kMaxControlPoints, last) < last)
      return nullptr;
    const absl::StatusOr<NurbsDefinition> finest = spline.Window(compute, last, spline.domain());
    return finest.ok() ? AsRefinedHeights(*finest) : nullptr;
  }

 private:
  DyadicPatches splines_;
};

class DyadicModels final : public PatchKind {
 public:
  DyadicModels() : PatchKind(Packing::kZstandard) {}

  Abilities AbilitiesOf(const v1::Model& description) const override {
    Abilities abilities = SplineAbilities(description, {v1::ABILITY_SCULPT});
    abilities.stream_details = Verdict::Yes();
    abilities.watch_mesh =
        Verdict::If(!description.summary().fractal(),
                    "a fractal's detail is not stored, so it cannot be watched as a mesh");
    return abilities;
  }
  void Explain(const v1::Model& /*description*/, v1::ModelSummary& words) const override {
    ExplainSplines("Dyadic", "stored displacement", words);
  }

 private:
  absl::StatusOr<Model> ReadGeometry(const v1::Model& message, Job& /*job*/) const override {
    ASSIGN_OR_RETURN(auto splines, Within("dyadic.", batten::FromMessage(message.dyadic())));
    return MakeModel(std::move(splines), message.units());
  }
};

}  // namespace

const Kind& DyadicKind() {
  static const DyadicModels kind;
  return kind;
}

absl::StatusOr<Model> MakeModel(DyadicPatches splines, const std::string& units) {
  size_t control_points = 0;
  for (const auto& spline : splines) control_points += spline->control_count();
  Model model;
  model.description.mutable_dyadic();
  model.description.mutable_summary()->set_fractal(std::ranges::any_of(
      splines, [](const auto& spline) { return spline->definition().fractal.has_value(); }));
  model.content = std::make_shared<DyadicContent>(std::move(splines));
  return CompleteSplines(std::move(model), control_points, units);
}

}  // namespace batten
