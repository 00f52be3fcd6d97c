#ifndef SERVER_KINDS_MESHERS_MESHER_H_
#define SERVER_KINDS_MESHERS_MESHER_H_

#include <array>
#include <memory>
#include <optional>
#include <span>

#include "batten/v1/tessellate.pb.h"
#include "server/base/file.h"
#include "server/geometry/tessellate/tessellator.h"
#include "server/kinds/model.h"

namespace batten {

// Meshes one model as a TessellateRequest asks. Content::OpenMesher picks the subclass, which
// refuses the options that it cannot honour.
class Mesher {
 public:
  Mesher(const Mesher&) = delete;
  Mesher& operator=(const Mesher&) = delete;
  virtual ~Mesher() = default;

  // The request's, with room for the rounding of the output.
  const TessellationOptions& options() const { return options_; }
  // What positions in single precision are relative to.
  const std::array<double, 3>& origin() const { return origin_; }
  bool is_file() const { return request_.format() != v1::MESH_FORMAT_UNSPECIFIED; }

  // The mesher must outlive the result.
  virtual absl::StatusOr<std::unique_ptr<Tessellator>> Start(const TessellationOptions& options,
                                                             Job& job) const = 0;

  // Runs a tessellator to its end, and writes its meshes in the request's format.
  virtual absl::Status WriteAll(Tessellator& tessellator, File& file, Job& job) const;
  virtual absl::Status Write(std::span<const Mesh> meshes, File& file) const;

  // Whether Write converts from the model's units to metres.
  virtual bool in_metres() const { return false; }

  // What a client needs before the chunks, if they are parts of an assembly.
  virtual std::optional<v1::Brep> Assembly() const { return std::nullopt; }

 protected:
  // The options of a request that only some meshers honour.
  struct Takes {
    bool region = false;
    bool mask_gaps = false;
    bool by_block = false;
    // `instanced`, `edges`, `max_edge` and `min_angle`.
    bool assembly = false;
  };

  Mesher(const Model& model, const v1::TessellateRequest& request);

  const v1::Model& description() const { return description_; }
  const v1::TessellateRequest& request() const { return request_; }
  TessellationOptions& mutable_options() { return options_; }

  absl::Status CheckOptions(const Takes& takes) const;

  // The request's axis that points up, from 0.
  int UpOr(int usual) const {
    return request_.up() == v1::UP_AXIS_UNSPECIFIED ? usual : request_.up() - 1;
  }

  // Whether the output has positions in single precision.
  bool in_floats() const;
  // Chooses their origin, and counts their rounding, for a mesh within these bounds.
  void PlaceFloats(const Box& bounds);

 private:
  const v1::Model& description_;
  const v1::TessellateRequest& request_;
  TessellationOptions options_;
  std::array<double, 3> origin_{};
};

// What GLB and 3MF need besides the meshes.
struct MeshFileOptions {
  std::array<double, 3> origin{};
  std::string name;
  std::string units;
  int up = 1;
  bool compress = false;
};

absl::Status WriteMeshes(std::span<const Mesh> meshes, v1::MeshFormat format,
                         const MeshFileOptions& options, File& file);

}  // namespace batten

#endif  // SERVER_KINDS_MESHERS_MESHER_H_
