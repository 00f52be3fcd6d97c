// What the readers of mesh files share.

#ifndef SERVER_FORMATS_MESH_MESH_BUILDER_H_
#define SERVER_FORMATS_MESH_MESH_BUILDER_H_

#include <span>
#include <string>
#include <vector>

#include "server/formats/mesh/mesh_input.h"
#include "server/formats/mesh/mesh_reader.h"

namespace batten::formats {

// Gathers a file's vertices and faces, within the limits.
class MeshBuilder {
 public:
  TriangleMesh& mesh() { return file_.mesh; }
  MeshFile& file() { return file_; }

  // Refuses a point that is not finite.
  absl::Status AddVertex(const Vec3& position);

  // Takes a polygon of any shape. Its vertices need only exist by the time of Finish.
  absl::Status AddFace(std::span<const uint32_t> corners);

  // Adds the triangle that a strip's last vertex completes, unless that only joins two strips.
  absl::Status AddLastOfStrip(std::span<const uint32_t> strip);

  // The index in mesh().values of those with this name, which are added if they are new. Returns
  // -1, and warns, if they cannot be kept.
  int ValuesNamed(const std::string& name, SampleType type);

  // Says once that something of the file's is not kept.
  void LeaveOut(const std::string& what);

  // Requires that every face's vertices exist. Vertices after the last that has a normal or value
  // are given none.
  absl::StatusOr<MeshFile> Finish(Job& job) &&;

 private:
  // A face of over three corners, which until Finish is a fan of triangles.
  struct Polygon {
    uint32_t first_triangle;
    uint32_t corners;
  };

  absl::Status CutPolygons(Job& job);
  void CompleteNormals();
  void CompleteValues();

  MeshFile file_;
  std::vector<Polygon> polygons_;
  std::vector<std::string> left_out_;
};

absl::Status ReadStl(const MeshInput& input, MeshBuilder& builder);
absl::Status ReadPly(const MeshInput& input, MeshBuilder& builder);
absl::Status ReadPolygonObj(const MeshInput& input, MeshBuilder& builder);
absl::Status ReadGlb(const MeshInput& input, MeshBuilder& builder);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MESH_MESH_BUILDER_H_
