#ifndef SERVER_OPERATIONS_MESH_CHUNKS_H_
#define SERVER_OPERATIONS_MESH_CHUNKS_H_

#include <array>
#include <deque>

#include "batten/v1/tessellate.pb.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten::operations {

// Hands out a tessellator's meshes as messages.
class MeshChunks {
 public:
  explicit MeshChunks(v1::ScalarType precision = v1::SCALAR_TYPE_FLOAT64,
                      std::array<double, 3> origin = {})
      : precision_(precision), origin_(origin) {}

  // Sets the response's chunk and returns false, or at the end sets its summary and returns true.
  template <typename Response>
  absl::StatusOr<bool> Next(Tessellator& tessellator, const v1::Model& model, Job& job,
                            Response& response) {
    RETURN_IF_ERROR(Fill(tessellator, job));
    if (chunks_.empty()) {
      Encode(tessellator.Summary(), model, *response.mutable_summary());
      return true;
    }
    Take(*response.mutable_chunk());
    return false;
  }

  // The steps of that. Fill makes chunks unless there are some, and leaves none only at the end.
  absl::Status Fill(Tessellator& tessellator, Job& job);
  bool empty() const { return chunks_.empty(); }
  void Take(v1::MeshChunk& chunk);
  static void Encode(const TessellationSummary& summary, const v1::Model& model,
                     v1::MeshSummary& message);

 private:
  v1::ScalarType precision_;
  std::array<double, 3> origin_;
  std::deque<Mesh> chunks_;
};

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_MESH_CHUNKS_H_
