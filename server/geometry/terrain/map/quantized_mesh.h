// The bytes of a quantized-mesh 1.0 tile.

#ifndef SERVER_GEOMETRY_TERRAIN_MAP_QUANTIZED_MESH_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_QUANTIZED_MESH_H_

#include <cstdint>
#include <string>
#include <vector>

#include "server/geometry/core/space_view.h"
#include "server/geometry/terrain/map/globe.h"

namespace batten::map {

// Coordinates within a tile run from 0 to this.
inline constexpr int kQuantizedMax = 32767;

struct QuantizedMesh {
  struct Vertex {
    // From the west and from the south.
    int u = 0;
    int v = 0;
    double height = 0;
    // The rise for each metre east and north.
    Vec2 slope;
  };

  GlobeBox box;
  // In the order in which the triangles first use them.
  std::vector<Vertex> vertices;
  // Counter-clockwise.
  std::vector<uint32_t> indices;
};

// The heights' range is widened to 32767 steps of a power of two, from a multiple of that step. So
// a height that is a multiple of a larger power of two is kept exactly, in whichever tile it is.
std::string Encode(QuantizedMesh mesh, bool with_normals);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_QUANTIZED_MESH_H_
