// Meshing a model of any kind as a TessellateRequest asks.

#ifndef SERVER_KINDS_MESHING_H_
#define SERVER_KINDS_MESHING_H_

#include <array>
#include <memory>
#include <optional>
#include <span>

#include "batten/v1/tessellate.pb.h"
#include "server/base/file.h"
#include "server/geometry/tessellate/tessellator.h"
#include "server/kinds/model.h"

namespace batten {

// Picks the mesher, and the frame and file layout, that suit a model.
class ModelMesher {
 public:
  // Refuses options that do not apply to the model. `compute` and `request` must outlive it.
  static absl::StatusOr<ModelMesher> Create(Compute& compute, std::shared_ptr<const Model> model,
                                            const v1::TessellateRequest& request);

  const v1::Model& description() const { return model_->description; }
  // The request's, with room for the rounding of the output.
  const TessellationOptions& options() const { return options_; }
  // What positions in single precision are relative to.
  const std::array<double, 3>& origin() const { return origin_; }
  bool is_file() const { return request_->format() != v1::MESH_FORMAT_UNSPECIFIED; }
  // Whether the output is converted from the model's units to metres.
  bool in_metres() const { return is_assembly_file() && metres() != 1; }

  // What a client needs before the chunks of a CAD model; nothing for other models and for files.
  std::optional<v1::Brep> Assembly() const;

  // The mesher must outlive the result.
  absl::StatusOr<std::unique_ptr<Tessellator>> Start(const TessellationOptions& options,
                                                     Job& job) const;

  // In the request's format.
  absl::Status Write(std::span<const Mesh> meshes, File& file) const;

 private:
  ModelMesher(Compute& compute, std::shared_ptr<const Model> model,
              const v1::TessellateRequest& request);

  bool is_assembly_file() const {
    return model_->brep && request_->format() == v1::MESH_FORMAT_GLB;
  }
  bool instanced() const { return is_assembly_file() || request_->instanced(); }
  double metres() const;

  absl::Status FreezeFractal();
  std::shared_ptr<const Refined> ChooseHeights() const;
  absl::Status CheckOptions() const;
  void ChooseFloatFrame();

  Compute* compute_;
  const v1::TessellateRequest* request_;
  std::shared_ptr<const Model> model_;
  // The surface, if it is to be meshed as ground rather than as any other patch.
  std::shared_ptr<const Refined> heights_;
  // Of a fractal, the part that model_ leaves out.
  std::optional<double> missing_detail_;
  Window window_;
  Box region_;
  TessellationOptions options_;
  std::array<double, 3> origin_{};
};

// Returns FailedPrecondition unless a LiveMesh can follow the model's patches.
absl::Status RequireLiveMesh(const Model& model);

}  // namespace batten

#endif  // SERVER_KINDS_MESHING_H_
