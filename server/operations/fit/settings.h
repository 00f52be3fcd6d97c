#ifndef SERVER_OPERATIONS_FIT_SETTINGS_H_
#define SERVER_OPERATIONS_FIT_SETTINGS_H_

#include <cstdint>

#include "kernels/base/status.h"
#include "server/geometry/fit/fit.h"
#include "server/operations/fit/input.h"

namespace batten {

// What a request's rows are to be, which says what their parameters and residuals are.
enum class FitForm : uint8_t {
  kPath,
  kGraph,
  kTrack,
  kHeights,
  kGrid,
  kSheet,
  kField,
  // A mesh's vertices, or points with derivatives.
  kOther
};

// Refuses a setting that the method would pass over.
absl::Status CheckSettings(const v1::FitRequest& request);

// Any curve is a path here; see SettleOrder. Returns InvalidArgument if the columns do not suit.
absl::StatusOr<FitForm> FormOf(const v1::FitRequest& request, int columns);

// Without the weights.
FitOptions ReadFitOptions(const v1::FitRequest& request);

// The default method makes NURBS too, unless it is given scattered heights.
bool AllowsNurbs(v1::FitMethod method);
bool UsesLr(const v1::FitRequest& request, FitForm form);
// Whether the request leaves the knots to a NURBS or LR fit.
bool ChoosesOwnKnots(const v1::FitRequest& request);

}  // namespace batten

#endif  // SERVER_OPERATIONS_FIT_SETTINGS_H_
