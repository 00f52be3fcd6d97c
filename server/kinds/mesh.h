// Models that are a triangle mesh.

#ifndef SERVER_KINDS_MESH_H_
#define SERVER_KINDS_MESH_H_

#include <filesystem>

#include "server/formats/mesh/mesh_reader.h"
#include "server/kinds/kind.h"

namespace batten {

const Kind& MeshKind();

// Checks the mesh, and finds how its triangles join. Errors name the field, from the TriangleMesh
// down.
absl::StatusOr<Model> MakeModel(formats::MeshFile file, Job& job);

// Requires a file whose ending is that of a mesh.
absl::StatusOr<Model> ReadMeshModel(const std::filesystem::path& path, Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_MESH_H_
