// Writers of mesh files. Coordinates stay the model's own, except that a GLB may turn and scale
// them.
//
// Each takes the meshes of patches, or else one mesh without parameters. Only that may have values.

#ifndef SERVER_FORMATS_MESH_MESH_FILES_H_
#define SERVER_FORMATS_MESH_MESH_FILES_H_

#include <array>
#include <span>
#include <string>
#include <string_view>

#include "server/base/file.h"
#include "server/geometry/core/patch.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten::brep {
class Brep;
}  // namespace batten::brep

namespace batten::formats {

inline absl::Status EmptyMeshError() {
  return absl::InvalidArgumentError("the model has no area or length, so its mesh is empty");
}

// Positions as 32-bit floats about an origin.
struct FloatFrame {
  // With `may_shift`, a model far from the origin gets one of its own.
  FloatFrame(const Box& bounds, bool may_shift);

  std::array<double, 3> origin{};
  // The furthest that rounding moves a point in the bounds.
  double rounding = 0;
};

// How a GLB's root node presents coordinates.
struct GlbPose {
  std::array<double, 3> origin{};
  // The length in metres of a unit along each of the model's axes.
  std::array<double, 3> scale = {1, 1, 1};
  // The model's axis that is turned to glTF's +Y, which is up.
  int up = 1;
};

// Binary glTF 2.0: one primitive for the triangles and one for the segments, under a node that
// gives them their pose. The first two parameters are TEXCOORD_0, and the patch id is _PATCH.
// Values are COLOR_0, TEXCOORD_0, or their name after an underscore, in single precision.
absl::Status WriteGlb(std::span<const Mesh> meshes, const GlbPose& pose, std::string_view name,
                      bool compress, File& out);

// The same for a CAD model, with its tree and colours and without parameters. It takes the meshes
// from an instanced tessellation, part by part, so they are never all in memory. `metres` is the
// length of the model's unit, and `up` as in GlbPose. Each part has its own FloatFrame. A mesh's
// extras describe its faces' surfaces.
absl::Status WriteAssemblyGlb(const brep::Brep& model, Tessellator& tessellator, double metres,
                              int up, bool compress, File& out, Job& job);
// The furthest that any part's FloatFrame moves a point, once placed.
double RoundingByPart(const brep::Brep& model, bool may_shift);

// Wavefront OBJ with a group for each patch. Patches share the vertices where they meet. Of the
// values it holds only a colour and texture coordinates.
absl::Status WriteObj(std::span<const Mesh> meshes, File& out);

// Binary STL. Requires triangles.
absl::Status WriteStl(std::span<const Mesh> meshes, File& out);
// The same in pieces, for a mesh that is never whole in memory.
std::string StlHeader(size_t triangles);
void AppendStlTriangle(const Mesh& mesh, size_t triangle, std::string& bytes);

// 3MF, in the model's units, or in millimetres if those are unknown. Requires triangles.
absl::Status Write3mf(std::span<const Mesh> meshes, std::string_view name, const std::string& units,
                      File& out);
// The same for a CAD model's instanced meshes: an object for each part, and an item for each
// instance.
absl::Status WriteAssembly3mf(const brep::Brep& model, std::span<const Mesh> meshes,
                              const std::string& units, File& out);

// Binary PLY with positions in doubles and a patch id for each face and edge. Patches share the
// vertices where they meet smoothly. Values keep their types.
absl::Status WritePly(std::span<const Mesh> meshes, File& out);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MESH_MESH_FILES_H_
