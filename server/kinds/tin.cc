#include "server/kinds/tin.h"

#include <utility>

#include "server/kinds/edits/point_edits.h"
#include "server/kinds/messages/blending_messages.h"
#include "server/kinds/patch_kind.h"

namespace batten {
namespace {

class TinContent final : public PatchContent {
 public:
  explicit TinContent(std::shared_ptr<const Tin> tin)
      : PatchContent({tin}, Packing::kPlain), tin_(std::move(tin)) {}

  size_t bytes() const override {
    // With its two triangles, a vertex takes as much as three control points.
    return BytesFor(tin_->definition().vertices.size());
  }
  void AddTo(v1::Model& message) const override { ToMessage(*tin_, *message.mutable_tin()); }
  std::unique_ptr<Editor> OpenEditor(Compute& compute, const Model& model,
                                     Job& job) const override {
    return OpenPointEditor(compute, model, tin_, job);
  }
  Patches Pieces() const override { return tin_->Pieces(); }

 private:
  std::shared_ptr<const Tin> tin_;
};

class TinModels final : public PatchKind {
 public:
  TinModels() : PatchKind(Packing::kPlain) {}

  Abilities AbilitiesOf(const v1::Model& description) const override {
    return SplineAbilities(description, {v1::ABILITY_MOVE_VERTICES});
  }
  void Explain(const v1::Model& /*description*/, v1::ModelSummary& words) const override {
    ExplainSplines("Smooth TIN", "point", words);
  }

 private:
  absl::StatusOr<Model> ReadGeometry(const v1::Model& message, Job& /*job*/) const override {
    ASSIGN_OR_RETURN(auto tin, Within("tin.", batten::FromMessage(message.tin())));
    return MakeModel(std::move(tin), message.units());
  }
};

}  // namespace

const Kind& TinKind() {
  static const TinModels kind;
  return kind;
}

absl::StatusOr<Model> MakeModel(std::shared_ptr<const Tin> tin, const std::string& units) {
  const size_t control_points = tin->definition().vertices.size() / 3;
  Model model;
  model.description.mutable_tin();
  model.content = std::make_shared<TinContent>(std::move(tin));
  return CompleteSplines(std::move(model), control_points, units);
}

}  // namespace batten
