#ifndef SERVER_OPERATIONS_METHODS_MESH_OUTLET_H_
#define SERVER_OPERATIONS_METHODS_MESH_OUTLET_H_

#include <memory>
#include <optional>
#include <string>

#include "server/operations/backend.h"
#include "server/operations/mesh_chunks.h"
#include "server/operations/producer.h"

namespace batten::operations {

// Where the mesh that a method makes goes: into the store if it has a name, out as a file if it has
// a format, and otherwise out in chunks. Chunks and STL are sent as they are made.
class MeshOutlet {
 public:
  // The backend must outlive it. `bounds` hold the mesh.
  static absl::StatusOr<MeshOutlet> Create(const Backend& backend, const std::string& name,
                                           v1::MeshFormat format, const Box& bounds,
                                           const std::string& units);

  // How far the format moves a vertex.
  double rounding() const { return rounding_; }
  bool sends_chunks() const { return name_.empty() && format_ == v1::MESH_FORMAT_UNSPECIFIED; }

  // Requires a tessellator whose summary is complete from the start. With `weld`, its parts are
  // joined for a store or file; without, it must have only one.
  absl::Status Open(std::unique_ptr<Tessellator> tessellator, bool weld, Job& job);

  // Sets the response's chunk or file_data, or returns false at the end.
  template <typename Response>
  absl::StatusOr<bool> Next(Job& job, Response& response) {
    if (!sends_chunks()) return NextFileData(job, response);
    RETURN_IF_ERROR(chunks_.Fill(*tessellator_, job));
    if (!chunks_.empty()) chunks_.Take(*response.mutable_chunk());
    return response.has_chunk();
  }

  template <typename Response>
  absl::StatusOr<bool> NextFileData(Job& job, Response& response) {
    if (format_ == v1::MESH_FORMAT_UNSPECIFIED) return false;
    ASSIGN_OR_RETURN(std::string bytes, NextBytes(job));
    if (!bytes.empty()) response.set_file_data(std::move(bytes));
    return response.has_file_data();
  }

  // Sets the result's mesh, and its model if one was stored, and adds the mesh's warnings.
  template <typename Result>
  void Describe(Result& result) const {
    MeshChunks::Encode(tessellator_->Summary(), description_, *result.mutable_mesh());
    result.mutable_warnings()->MergeFrom(result.mesh().warnings());
    if (!name_.empty()) *result.mutable_model() = description_;
  }

 private:
  explicit MeshOutlet(const Backend& backend) : backend_(&backend) {}

  absl::Status Store(std::vector<Mesh> meshes, Job& job);
  // Empty at the end.
  absl::StatusOr<std::string> NextBytes(Job& job);

  const Backend* backend_;
  std::string name_;
  v1::MeshFormat format_ = v1::MESH_FORMAT_UNSPECIFIED;
  std::array<double, 3> origin_{};
  double rounding_ = 0;
  // Only its units, until it is stored.
  v1::Model description_;
  std::unique_ptr<Tessellator> tessellator_;
  MeshChunks chunks_;
  std::optional<FileChunks> file_;
  // Of an STL that is sent as it is made.
  std::string header_;
  std::vector<Mesh> unsent_;
  size_t next_triangle_ = 0;
};

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_METHODS_MESH_OUTLET_H_
