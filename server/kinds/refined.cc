#include "server/kinds/refined.h"

#include <utility>

#include "server/kinds/edits/editor.h"
#include "server/kinds/messages/refined_messages.h"
#include "server/kinds/patch_kind.h"

namespace batten {
namespace {

class RefinedContent final : public PatchContent {
 public:
  explicit RefinedContent(std::shared_ptr<const Refined> spline)
      : PatchContent({spline}, Packing::kZstandard), spline_(std::move(spline)) {}

  size_t bytes() const override {
    // Its table of cells is also on the device.
    return BytesFor(spline_->control_count()) + 2 * spline_->table().bytes();
  }
  void AddTo(v1::Model& message) const override { ToMessage(*spline_, *message.mutable_refined()); }
  std::unique_ptr<Editor> OpenEditor(Compute& /*compute*/, const Model& /*model*/,
                                     Job& /*job*/) const override {
    return nullptr;
  }
  std::shared_ptr<const Refined> RefinedHeights(Compute& /*compute*/) const override {
    return spline_;
  }

 private:
  std::shared_ptr<const Refined> spline_;
};

class RefinedModels final : public PatchKind {
 public:
  RefinedModels() : PatchKind(Packing::kZstandard) {}

  Abilities AbilitiesOf(const v1::Model& description) const override {
    Abilities abilities = SplineAbilities(description, {});
    abilities.edit = Verdict::No("locally refined splines cannot be edited");
    if (abilities.sample.able()) abilities.manners.push_back(v1::ABILITY_MASK_GAPS);
    return abilities;
  }
  void Explain(const v1::Model& /*description*/, v1::ModelSummary& words) const override {
    ExplainSplines("Locally refined", "control point", words);
  }

 private:
  absl::StatusOr<Model> ReadGeometry(const v1::Model& message, Job& /*job*/) const override {
    ASSIGN_OR_RETURN(auto spline, Within("refined.", batten::FromMessage(message.refined())));
    return MakeModel(std::move(spline), message.units());
  }
};

}  // namespace

const Kind& RefinedKind() {
  static const RefinedModels kind;
  return kind;
}

absl::StatusOr<Model> MakeModel(std::shared_ptr<const Refined> spline, const std::string& units) {
  const size_t control_points = spline->control_count();
  Model model;
  model.description.mutable_refined();
  model.content = std::make_shared<RefinedContent>(std::move(spline));
  return CompleteSplines(std::move(model), control_points, units);
}

}  // namespace batten
