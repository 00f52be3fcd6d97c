#ifndef SERVER_OPERATIONS_FIT_SELF_CHECK_H_
#define SERVER_OPERATIONS_FIT_SELF_CHECK_H_

#include "server/geometry/fit/checks/held_out.h"
#include "server/operations/fit/model_fit.h"
#include "server/operations/fit/settings.h"

namespace batten {

// Looks at a fit between its points, and adds its figures and warnings to `fitted`. `problem` holds
// the points with the parameters that the fit gave them.
absl::Status CheckBetweenPoints(Compute& compute, const v1::FitRequest& request, FitForm form,
                                const fit::Problem& problem, const fit::Refit& refit,
                                FittedModel& fitted, Job& job);

}  // namespace batten

#endif  // SERVER_OPERATIONS_FIT_SELF_CHECK_H_
