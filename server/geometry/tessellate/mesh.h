#ifndef SERVER_GEOMETRY_TESSELLATE_MESH_H_
#define SERVER_GEOMETRY_TESSELLATE_MESH_H_

#include <cstddef>
#include <cstdint>
#include <vector>

#include "server/geometry/core/vertex_values.h"

namespace batten {

// Triangles or line segments on one patch. Where meshes meet, positions are bit-identical.
struct Mesh {
  int patch = 0;
  // The id of its render block, or 0.
  int64_t block = 0;
  // For a CAD model: the node that has placed it, or -1.
  int node = -1;
  // Indices in a primitive: 3 for triangles, counter-clockwise about the normals, or 2 for
  // segments.
  int corners = 3;
  // Three numbers for each vertex. Segments have no normals, and triangles may lack them.
  std::vector<double> positions;
  std::vector<double> normals;
  // The patch's parameters at each vertex. Without any, the mesh was not made from a patch: files
  // then keep its vertices as they are, and give it no patch id.
  std::vector<double> parameters;
  std::vector<uint32_t> indices;
  std::vector<VertexValues> values;

  size_t vertex_count() const { return positions.size() / 3; }
  size_t primitive_count() const { return indices.size() / corners; }
  size_t parameter_count() const { return parameters.size() / vertex_count(); }
};

// Requires meshes of the same patch, without values.
void Append(const Mesh& source, Mesh& target);

// Cuts a mesh into compact parts that stand alone, each with at most `most_primitives`.
std::vector<Mesh> Split(Mesh mesh, size_t most_primitives);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TESSELLATE_MESH_H_
