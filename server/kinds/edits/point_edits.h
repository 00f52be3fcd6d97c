#ifndef SERVER_KINDS_EDITS_POINT_EDITS_H_
#define SERVER_KINDS_EDITS_POINT_EDITS_H_

#include "batten/v1/edit.pb.h"
#include "kernels/base/job.h"
#include "server/kinds/model.h"

namespace batten {

struct Edited {
  Model model;
  double max_error = 0;
};

// Returns a changed copy of the model. Errors name the operation.
absl::StatusOr<Edited> EditModel(
    Compute& compute, const Model& model,
    const google::protobuf::RepeatedPtrField<v1::EditOperation>& operations, Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_EDITS_POINT_EDITS_H_
