// The unit and direction of a fit's heights.

#ifndef SERVER_OPERATIONS_FIT_HEIGHT_READING_H_
#define SERVER_OPERATIONS_FIT_HEIGHT_READING_H_

#include "absl/status/statusor.h"
#include "server/operations/fit/input.h"
#include "server/operations/fit/model_fit.h"

namespace batten {

// Makes the third of three columns heights that run upwards, all in one unit, by what the user or
// else each file says. Returns what was settled on.
absl::StatusOr<formats::HeightClaim> SettleHeights(const v1::SiteOptions& site, FitInput& input);

// Says how a fitted surface's heights were read, and warns of what looks wrong with its ground.
absl::Status ReportGround(const formats::HeightClaim& settled, const Interval& heights,
                          const FitInput& input, FittedModel& fitted);

}  // namespace batten

#endif  // SERVER_OPERATIONS_FIT_HEIGHT_READING_H_
