// The stored form of a triangle mesh; docs/formats.md describes it.

#ifndef SERVER_KINDS_MESSAGES_MESH_BLOBS_H_
#define SERVER_KINDS_MESSAGES_MESH_BLOBS_H_

#include <memory>

#include "batten/v1/mesh.pb.h"
#include "server/base/blobs.h"
#include "server/geometry/core/triangle_mesh.h"

namespace batten {

struct SummarisedMesh {
  TriangleMesh mesh;
  v1::TriangleMeshSummary summary;
};

// Each blob is coded as it is read, so storing a large mesh takes no second copy and can be
// cancelled.
std::shared_ptr<const Blobs> PackMesh(std::shared_ptr<const SummarisedMesh> mesh);

// Returns a valid mesh, or DataLoss.
absl::StatusOr<SummarisedMesh> UnpackMesh(const Blobs& blobs, Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_MESSAGES_MESH_BLOBS_H_
