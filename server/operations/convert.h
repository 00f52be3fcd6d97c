#ifndef SERVER_OPERATIONS_CONVERT_H_
#define SERVER_OPERATIONS_CONVERT_H_

#include "server/operations/operations.h"

namespace batten::operations {

// What Convert does before it stores. Sets all of `result` but its model.
absl::StatusOr<Model> ConvertModel(Compute& compute, const Model& source,
                                   const v1::ConvertRequest& request, v1::ConvertResult& result,
                                   Job& job);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_CONVERT_H_
