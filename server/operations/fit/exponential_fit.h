#ifndef SERVER_OPERATIONS_FIT_EXPONENTIAL_FIT_H_
#define SERVER_OPERATIONS_FIT_EXPONENTIAL_FIT_H_

#include "server/operations/fit/model_fit.h"

namespace batten {

// FitModel for the exponential method.
absl::StatusOr<FittedModel> FitExponential(Compute& compute, FitInput input,
                                           const v1::FitRequest& request, Job& job);

}  // namespace batten

#endif  // SERVER_OPERATIONS_FIT_EXPONENTIAL_FIT_H_
