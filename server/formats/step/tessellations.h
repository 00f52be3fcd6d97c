// Reads the triangles of AP242.

#ifndef SERVER_FORMATS_STEP_TESSELLATIONS_H_
#define SERVER_FORMATS_STEP_TESSELLATIONS_H_

#include "server/formats/step/bodies.h"
#include "server/geometry/core/triangle_mesh.h"

namespace batten::formats::step {

struct Tessellation {
  // Its faces share no vertices. It has a normal for each, which may be zero.
  TriangleMesh mesh;
  // Of each triangle.
  std::vector<brep::Colour> colours;
};

bool IsTessellation(const Entity& item);

// Throws Unreadable.
Tessellation ReadTessellation(const Item& item, const Styles& styles);

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_TESSELLATIONS_H_
