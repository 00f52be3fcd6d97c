// Reads the edits of dyadic splines and terrains.

#ifndef SERVER_KINDS_EDITS_DYADIC_EDIT_H_
#define SERVER_KINDS_EDITS_DYADIC_EDIT_H_

#include "batten/v1/dyadic_edit.pb.h"
#include "batten/v1/terrain_edit.pb.h"
#include "server/kinds/model.h"

namespace batten {

// Each replaces its patch by the edited one, and returns the error. Errors name the field, from the
// edit down.
absl::StatusOr<double> ApplyEdit(Compute& compute, const v1::DyadicEdit& edit,
                                 std::shared_ptr<const Dyadic>& patch, Job& job);
absl::StatusOr<double> ApplyEdit(Compute& compute, const v1::TerrainEdit& edit,
                                 std::shared_ptr<const Terrain>& terrain, Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_EDITS_DYADIC_EDIT_H_
