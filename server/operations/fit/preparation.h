// What is done to a fit's rows before they are fitted.

#ifndef SERVER_OPERATIONS_FIT_PREPARATION_H_
#define SERVER_OPERATIONS_FIT_PREPARATION_H_

#include <vector>

#include "server/geometry/fit/problem.h"
#include "server/operations/fit/settings.h"

namespace batten {

// Drops rows of an array that hold NaN, if the request asks for it, and takes any weights out of
// the rows.
absl::Status SeparateRows(const v1::FitRequest& request, FitInput& input);

// Decides whether a curve's rows are a graph or a path, puts them in order if they have none, and
// says what it chose.
absl::StatusOr<FitForm> SettleOrder(const v1::FitRequest& request, FitInput& input,
                                    FitOptions& options, Job& job);

// Takes the outliers out of the input and returns them. If the rest is noisy and the request sets
// no tolerance, it is to be denoised.
absl::StatusOr<std::vector<v1::RejectedPoint>> DropOutliers(const v1::FitRequest& request,
                                                            FitForm form, FitInput& input,
                                                            FitOptions& options, Job& job);

// How many of a row's first numbers are its parameters. A graph's x is not counted.
int LeadingParameters(FitForm form);

}  // namespace batten

#endif  // SERVER_OPERATIONS_FIT_PREPARATION_H_
