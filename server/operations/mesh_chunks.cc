#include "server/operations/mesh_chunks.h"

#include <utility>

#include "server/kinds/messages/values_messages.h"
#include "server/operations/arrays.h"

namespace batten::operations {
namespace {

// About 1 MiB in double precision.
constexpr size_t kChunkTriangles = 20'000;

}  // namespace

absl::Status MeshChunks::Fill(Tessellator& tessellator, Job& job) {
  while (chunks_.empty() && !tessellator.done()) {
    ASSIGN_OR_RETURN(std::vector<Mesh> meshes, tessellator.Next(job));
    for (Mesh& mesh : meshes)
      std::ranges::move(Split(std::move(mesh), kChunkTriangles), std::back_inserter(chunks_));
  }
  return absl::OkStatus();
}

void MeshChunks::Take(v1::MeshChunk& chunk) {
  Mesh& mesh = chunks_.front();
  for (size_t i = 0; i < mesh.positions.size(); ++i) mesh.positions[i] -= origin_[i % 3];
  chunk.set_patch(mesh.patch);
  chunk.set_block(mesh.block);
  if (mesh.node >= 0) chunk.set_node(mesh.node);
  chunk.mutable_origin()->Add(origin_.begin(), origin_.end());
  WriteArray(mesh.positions, 3, precision_, *chunk.mutable_positions());
  WriteArray(mesh.normals, 3, precision_, *chunk.mutable_normals());
  WriteArray(mesh.parameters, mesh.parameter_count(), precision_, *chunk.mutable_parameters());
  WriteArray(mesh.indices, mesh.corners, *chunk.mutable_indices());
  for (const VertexValues& values : mesh.values) ToMessage(values, *chunk.add_values());
  chunks_.pop_front();
}

void MeshChunks::Encode(const TessellationSummary& summary, const v1::Model& model,
                        v1::MeshSummary& message) {
  message.set_tolerance(summary.tolerance);
  message.set_max_error(summary.max_error);
  message.set_error_proved(summary.error_proved);
  message.set_max_angle(summary.max_angle);
  message.set_tolerance_met(summary.tolerance_met);
  message.mutable_warnings()->Add(summary.warnings.begin(), summary.warnings.end());
  message.set_triangles(summary.triangles);
  message.set_segments(summary.segments);
  message.set_open_edges(summary.open_edges);
  if (summary.max_edge) message.set_max_edge(*summary.max_edge);
  if (summary.min_angle) message.set_min_angle(*summary.min_angle);
  message.set_revision(model.revision());
  message.set_units(model.units());
  message.set_output_units(model.units());
  message.set_source_units(model.brep().source_units());
  message.set_reader(model.brep().reader());
  message.set_reader_reason(model.brep().reader_reason());
  for (const FaceReport& face : summary.faces) {
    v1::FaceResult& result = *message.add_faces();
    result.set_triangles(face.triangles);
    result.set_max_error(face.max_error);
    result.set_gap(face.gap);
    result.set_failure(face.failure);
    result.set_unproved(face.unproved);
  }
}

}  // namespace batten::operations
