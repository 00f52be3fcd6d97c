#ifndef SERVER_GEOMETRY_FIT_JET_FIT_H_
#define SERVER_GEOMETRY_FIT_JET_FIT_H_

#include "server/geometry/fit/blending_fit.h"

namespace batten {

// The Hermite construction from points with derivatives. A row of `columns` numbers holds the
// parameters, and then what Patch gives for derivatives up to `order`. The rows' parameters must
// fill a grid, in any order, and become the knots. An axis whose last rows repeat its first is
// closed. The default degree is `order`; mixed derivatives past `order` are taken as 0.
absl::StatusOr<Fitted<Blending>> FitJets(Compute& compute, std::span<const double> rows,
                                         int columns, int parameters, int order,
                                         const FitOptions& options,
                                         const BlendingFitOptions& blending);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_JET_FIT_H_
