#ifndef SERVER_OPERATIONS_CONVERT_H_
#define SERVER_OPERATIONS_CONVERT_H_

#include "batten/v1/convert.pb.h"
#include "kernels/base/job.h"
#include "server/kinds/model.h"

namespace batten {

// Sets all of `result` but its model.
absl::StatusOr<Model> ConvertModel(Compute& compute, const Model& source,
                                   const v1::ConvertRequest& request, v1::ConvertResult& result,
                                   Job& job);

}  // namespace batten

#endif  // SERVER_OPERATIONS_CONVERT_H_
