#ifndef SERVER_GEOMETRY_BREP_BREP_H_
#define SERVER_GEOMETRY_BREP_BREP_H_

#include <memory>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/brep/edge_profile.h"
#include "server/geometry/brep/face_profile.h"

namespace batten::brep {

// One appearance of a part in the assembly.
struct Instance {
  int node = 0;
  // From the part's coordinates to the model's.
  Transform transform;
  Colour colour;
};

struct Part {
  std::vector<int> faces;
  std::vector<Instance> instances;
  // In its own coordinates.
  Eigen::AlignedBox3d bounds;
  // The most that an instance enlarges it.
  double scale = 0;
};

// A CAD model: trimmed faces that share edges, in parts that an assembly places. The bounds of
// parts and of the model hold them whole; those of a face are of samples. Immutable, so
// thread-safe.
class Brep : public std::enable_shared_from_this<Brep> {
 public:
  // Errors name the field at fault. A face with broken loops is kept, with its defect.
  static absl::StatusOr<std::shared_ptr<const Brep>> Create(Definition definition, Job& job);
  Brep(const Brep&) = delete;
  Brep& operator=(const Brep&) = delete;
  ~Brep() = default;

  const Definition& definition() const { return definition_; }
  const Geometry& geometry() const { return geometry_; }
  const std::vector<FaceProfile>& faces() const { return faces_; }
  const std::vector<EdgeProfile>& edges() const { return edges_; }
  // Midway between the faces that meet there.
  const std::vector<Vec3>& vertices() const { return vertices_; }
  const std::vector<Part>& parts() const { return parts_; }
  const Part& PartOf(int face) const { return parts_[definition_.PartOf(face)]; }
  const Eigen::AlignedBox3d& bounds() const { return bounds_; }

  size_t control_count() const;
  size_t bytes() const;

  // Each face's whole surface over the box of its trims, in its part's coordinates.
  Patches FacePatches() const;

 private:
  explicit Brep(Definition definition) : definition_(std::move(definition)) {}

  void FindVertices(int count);
  absl::Status Assemble(Job& job);

  Definition definition_;
  Geometry geometry_;
  std::vector<FaceProfile> faces_;
  std::vector<EdgeProfile> edges_;
  std::vector<Vec3> vertices_;
  std::vector<Part> parts_;
  Eigen::AlignedBox3d bounds_;
};

Box ToBox(const Eigen::AlignedBox3d& box);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_BREP_H_
