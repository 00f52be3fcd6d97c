#include "server/kinds/triangles.h"

#include <utility>

#include "server/kinds/edits/point_edits.h"
#include "server/kinds/messages/blending_messages.h"
#include "server/kinds/patch_kind.h"

namespace batten {
namespace {

class TrianglesContent final : public PatchContent {
 public:
  explicit TrianglesContent(std::shared_ptr<const BlendingTriangles> surface)
      : PatchContent(surface->patches(), Packing::kPlain), surface_(std::move(surface)) {}

  size_t bytes() const override {
    // A vertex's local is small beside the tables of its triangles' patches.
    return BytesFor(surface_->definition().vertices.size());
  }
  void AddTo(v1::Model& message) const override {
    ToMessage(*surface_, *message.mutable_triangles());
  }
  std::unique_ptr<Editor> OpenEditor(Compute& compute, const Model& model,
                                     Job& job) const override {
    return OpenPointEditor(compute, model, surface_, job);
  }

 private:
  std::shared_ptr<const BlendingTriangles> surface_;
};

class TrianglesModels final : public PatchKind {
 public:
  TrianglesModels() : PatchKind(Packing::kPlain) {}

  Abilities AbilitiesOf(const v1::Model& description) const override {
    return SplineAbilities(description, {v1::ABILITY_MOVE_LOCALS});
  }
  void Explain(const v1::Model& /*description*/, v1::ModelSummary& words) const override {
    ExplainSplines("ERBS triangles", "control point", words);
  }

 private:
  absl::StatusOr<Model> ReadGeometry(const v1::Model& message, Job& /*job*/) const override {
    ASSIGN_OR_RETURN(auto surface, Within("triangles.", batten::FromMessage(message.triangles())));
    return MakeModel(std::move(surface), message.units());
  }
};

}  // namespace

const Kind& TrianglesKind() {
  static const TrianglesModels kind;
  return kind;
}

absl::StatusOr<Model> MakeModel(std::shared_ptr<const BlendingTriangles> surface,
                                const std::string& units) {
  size_t control_points = 0;
  for (const TriangleVertex& vertex : surface->definition().vertices)
    control_points += vertex.local.control_points.size() / 3;
  Model model;
  model.description.mutable_triangles();
  model.content = std::make_shared<TrianglesContent>(std::move(surface));
  return CompleteSplines(std::move(model), control_points, units);
}

}  // namespace batten
