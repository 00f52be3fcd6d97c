#ifndef SERVER_OPERATIONS_DYADIC_CONVERT_H_
#define SERVER_OPERATIONS_DYADIC_CONVERT_H_

#include "batten/v1/convert.pb.h"
#include "server/kinds/model.h"

namespace batten {

// Requires the result's tolerance to be set, and sets its max_error, guaranteed and warnings.
absl::StatusOr<Model> ConvertToDyadic(Compute& compute, const Model& source,
                                      const v1::ConvertRequest& request, v1::ConvertResult& result,
                                      Job& job);

}  // namespace batten

#endif  // SERVER_OPERATIONS_DYADIC_CONVERT_H_
