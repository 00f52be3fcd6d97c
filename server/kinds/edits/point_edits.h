#ifndef SERVER_CATALOG_EDIT_H_
#define SERVER_CATALOG_EDIT_H_

#include "batten/v1/edit.pb.h"
#include "kernels/base/job.h"
#include "server/catalog/model.h"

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

#endif  // SERVER_CATALOG_EDIT_H_
