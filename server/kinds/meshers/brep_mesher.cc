#include "server/kinds/meshers/brep_mesher.h"

#include <utility>

#include "server/formats/mesh/mesh_files.h"
#include "server/geometry/tessellate/brep/brep_tessellator.h"
#include "server/kinds/messages/brep_messages.h"

namespace batten {
namespace {

class BrepMesher final : public Mesher {
 public:
  BrepMesher(Compute& compute, const Model& model, std::shared_ptr<const brep::Brep> brep,
             const v1::TessellateRequest& request)
      : Mesher(model, request),
        compute_(compute),
        brep_(std::move(brep)),
        metres_(MetresPerUnit(model.description.units())) {}

  absl::Status Prepare() {
    RETURN_IF_ERROR(CheckOptions({.assembly = true}));
    if (!in_floats()) return absl::OkStatus();
    if (instanced()) {
      mutable_options().rounding = formats::RoundingByPart(*brep_, /*may_shift=*/is_file());
    } else {
      PlaceFloats(brep::ToBox(brep_->bounds()));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::unique_ptr<Tessellator>> Start(const TessellationOptions& options,
                                                     Job& job) const override {
    const bool edges = request().has_edges() ? request().edges() : is_glb();
    return TessellateBrep(compute_, brep_, options, {instanced(), edges}, job);
  }

  absl::Status WriteAll(Tessellator& tessellator, File& file, Job& job) const override {
    if (!is_glb()) return Mesher::WriteAll(tessellator, file, job);
    return formats::WriteAssemblyGlb(*brep_, tessellator, metres_, UpOr(1), request().compress(),
                                     file, job);
  }

  absl::Status Write(std::span<const Mesh> meshes, File& file) const override {
    return is_3mf() ? formats::WriteAssembly3mf(*brep_, meshes, description().units(), file)
                    : Mesher::Write(meshes, file);
  }

  bool in_metres() const override { return is_glb() && metres_ != 1; }

  std::optional<v1::Brep> Assembly() const override {
    if (is_file()) return std::nullopt;
    v1::Brep assembly;
    ToMessage(brep_->definition(), /*geometry=*/false, assembly);
    return assembly;
  }

 private:
  bool is_glb() const { return request().format() == v1::MESH_FORMAT_GLB; }
  bool is_3mf() const { return request().format() == v1::MESH_FORMAT_THREE_MF; }
  bool instanced() const { return is_glb() || is_3mf() || request().instanced(); }

  Compute& compute_;
  std::shared_ptr<const brep::Brep> brep_;
  // The length of the model's unit.
  double metres_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Mesher>> OpenBrepMesher(Compute& compute, const Model& model,
                                                       std::shared_ptr<const brep::Brep> brep,
                                                       const v1::TessellateRequest& request) {
  auto mesher = std::make_unique<BrepMesher>(compute, model, std::move(brep), request);
  RETURN_IF_ERROR(mesher->Prepare());
  return mesher;
}

}  // namespace batten
