#ifndef SERVER_GEOMETRY_QUERY_SCENE_SHEET_FACES_H_
#define SERVER_GEOMETRY_QUERY_SCENE_SHEET_FACES_H_

#include <memory>

#include "server/geometry/query/scene/draft.h"
#include "server/geometry/query/shells.h"

namespace batten::query {

struct SheetFaces {
  std::shared_ptr<const kernels::ShapeTable> shapes;
  // How far the draft is from the sheets.
  double error = 0;
};

// Adds the cells and borders of sheets, whose indices are the faces' ids, in the coordinates that
// `frame` leads to.
absl::StatusOr<SheetFaces> AddSheets(const Figure& figure, std::span<const Sheet> sheets,
                                     const Shells& shells, const Transform& frame, double slack,
                                     double tolerance, Draft& draft);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SCENE_SHEET_FACES_H_
