// What fits of height surfaces have beyond the others: a site, deconfliction and the LR method.

#ifndef SERVER_OPERATIONS_FIT_HEIGHTS_H_
#define SERVER_OPERATIONS_FIT_HEIGHTS_H_

#include "server/operations/fit/model_fit.h"

namespace batten {

// Takes the points that deconfliction rejects out of the input, and lists them in `result`.
absl::Status DeconflictInput(Compute& compute, const v1::FitRequest& request,
                             const FitOptions& options, FitInput& input, FittedModel& result,
                             Job& job);

// Leaves only the heights in the input's values. The result has its coverage.
absl::StatusOr<FittedModel> FitLrModel(Compute& compute, const v1::FitRequest& request,
                                       const FitOptions& options, FitInput& input, Job& job);

// Gives a height surface its site, and its coverage if it has none.
absl::Status AddSite(const v1::SiteOptions& options, const FitInput& input, FittedModel& fitted);

}  // namespace batten

#endif  // SERVER_OPERATIONS_FIT_HEIGHTS_H_
