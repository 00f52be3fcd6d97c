#include "server/kinds/blending.h"

#include <utility>

#include "server/kinds/edits/point_edits.h"
#include "server/kinds/messages/blending_messages.h"
#include "server/kinds/patch_kind.h"

namespace batten {
namespace {

class BlendingContent final : public PatchContent {
 public:
  explicit BlendingContent(BlendingPatches splines)
      : PatchContent({splines.begin(), splines.end()}, Packing::kPlain),
        splines_(std::move(splines)) {}

  size_t bytes() const override {
    // Each local is held as given, and again raised to the highest degree among them.
    size_t points = 0;
    for (const auto& spline : splines_) points += 2 * spline->control_count();
    return BytesFor(points);
  }
  void AddTo(v1::Model& message) const override {
    ToMessage(splines_, *message.mutable_blending());
  }
  std::unique_ptr<Editor> OpenEditor(Compute& compute, const Model& model,
                                     Job& job) const override {
    return OpenPointEditor(compute, model, splines_, job);
  }

 private:
  BlendingPatches splines_;
};

class BlendingModels final : public PatchKind {
 public:
  BlendingModels() : PatchKind(Packing::kPlain) {}

  Abilities AbilitiesOf(const v1::Model& description) const override {
    return SplineAbilities(description, {v1::ABILITY_MOVE_LOCALS});
  }
  void Explain(const v1::Model& /*description*/, v1::ModelSummary& words) const override {
    ExplainSplines("ERBS", "control point", words);
  }
  bool joins() const override { return true; }

 private:
  absl::StatusOr<Model> ReadGeometry(const v1::Model& message, Job& /*job*/) const override {
    ASSIGN_OR_RETURN(auto splines, Within("blending.", batten::FromMessage(message.blending())));
    return MakeModel(std::move(splines), message.units());
  }
};

}  // namespace

const Kind& BlendingKind() {
  static const BlendingModels kind;
  return kind;
}

absl::StatusOr<Model> MakeModel(BlendingPatches splines, const std::string& units) {
  size_t control_points = 0;
  for (const auto& spline : splines) {
    for (const Local& local : spline->definition().locals)
      control_points += local.control_points.size() / spline->dimension();
  }
  Model model;
  model.description.mutable_blending();
  model.content = std::make_shared<BlendingContent>(std::move(splines));
  return CompleteSplines(std::move(model), control_points, units);
}

}  // namespace batten
