#include "server/kinds/blending.h"
#include "server/kinds/brep.h"
#include "server/kinds/dyadic.h"
#include "server/kinds/exponential.h"
#include "server/kinds/field.h"
#include "server/kinds/mesh.h"
#include "server/kinds/nurbs.h"
#include "server/kinds/refined.h"
#include "server/kinds/stack.h"
#include "server/kinds/terrain.h"
#include "server/kinds/tin.h"
#include "server/kinds/triangles.h"

namespace batten {

// There is no default, so a geometry field without a kind does not compile.
const Kind* KindOf(const v1::Model& message) {
  switch (message.geometry_case()) {
    case v1::Model::kBlending:
      return &BlendingKind();
    case v1::Model::kBrep:
      return &BrepKind();
    case v1::Model::kDyadic:
      return &DyadicKind();
    case v1::Model::kExponential:
      return &ExponentialKind();
    case v1::Model::kField:
      return &FieldKind();
    case v1::Model::kMesh:
      return &MeshKind();
    case v1::Model::kNurbs:
      return &NurbsKind();
    case v1::Model::kRefined:
      return &RefinedKind();
    case v1::Model::kStack:
      return &StackKind();
    case v1::Model::kTerrain:
      return &TerrainKind();
    case v1::Model::kTin:
      return &TinKind();
    case v1::Model::kTriangles:
      return &TrianglesKind();
    case v1::Model::GEOMETRY_NOT_SET:
      break;
  }
  return nullptr;
}

}  // namespace batten
