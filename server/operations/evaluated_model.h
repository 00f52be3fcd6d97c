#ifndef SERVER_OPERATIONS_EVALUATED_MODEL_H_
#define SERVER_OPERATIONS_EVALUATED_MODEL_H_

#include <memory>
#include <utility>

#include "batten/v1/evaluate.pb.h"
#include "server/kinds/description.h"
#include "server/kinds/dyadic_views.h"

namespace batten::operations {

// The model at the request's level. Returns an error unless it has the request's patch.
inline absl::StatusOr<std::shared_ptr<const Model>> ModelToEvaluate(
    std::shared_ptr<const Model> model, const v1::EvaluateRequest& request) {
  RETURN_IF_ERROR(Require(*model, &Abilities::evaluate));
  RETURN_IF_ERROR(CheckPatch(request.patch(), model->patches().size()));
  if (!request.has_level()) return model;
  ASSIGN_OR_RETURN(Model coarse, AtLevel(*model, request.level()));
  return std::make_shared<const Model>(std::move(coarse));
}

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_EVALUATED_MODEL_H_
