#ifndef SERVER_GEOMETRY_QUERY_SCENE_CAD_FACES_H_
#define SERVER_GEOMETRY_QUERY_SCENE_CAD_FACES_H_

#include "server/geometry/query/scene/draft.h"
#include "server/geometry/query/shells.h"

namespace batten::query {

// The cells, trims and edges of a face without a defect, over the model's own ShapeTable.
absl::StatusOr<Draft> DraftOfFace(const brep::Brep& cad, int face, const Shells& shells);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SCENE_CAD_FACES_H_
