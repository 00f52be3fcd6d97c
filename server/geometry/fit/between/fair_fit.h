#ifndef SERVER_GEOMETRY_FIT_BETWEEN_FAIR_FIT_H_
#define SERVER_GEOMETRY_FIT_BETWEEN_FAIR_FIT_H_

#include <functional>

#include "server/geometry/core/coverage.h"
#include "server/geometry/fit/problem.h"

namespace batten::fit {

// Meets a problem's allowances in some family of splines. It may move the samples' parameters.
using Method = std::function<absl::StatusOr<Attempt>(Problem&)>;

// Fits a problem by a method so that it is sound between the samples too.
//
// The samples are denoised if the options ask for it. Otherwise the method first has its own way,
// which takes the fewest control points, and has to follow guides only if it strays from them or
// misses. Either way, the report is of the samples themselves, and takes their parameters over.
// Heights need their `coverage`.
absl::StatusOr<Fitted<Patch>> FitFairly(Compute& compute, Problem& problem,
                                        const FitOptions& options, const Coverage* coverage,
                                        const Method& method, Job& job);

// Sets a problem's weights, bounds, direction and periodicity from the options, or says which of
// them does not suit it.
absl::Status SetRules(const FitOptions& options, Problem& problem);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_BETWEEN_FAIR_FIT_H_
