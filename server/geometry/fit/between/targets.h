// Turns a user's samples into targets that some spline can meet.

#ifndef SERVER_GEOMETRY_FIT_BETWEEN_TARGETS_H_
#define SERVER_GEOMETRY_FIT_BETWEEN_TARGETS_H_

#include <cstdint>

#include "server/geometry/fit/problem.h"

namespace batten::fit {

// Down to this share of the median weight, a sample is held within the tolerance.
inline constexpr double kLightWeight = 1.0 / 16;

// Scales the weights to a median of 1, and sets the allowances from them unless there are some. A
// heavy sample is held closer than the tolerance, and only one of very little weight is allowed
// further.
void AllowByWeight(Problem& problem);

// For a function of one variable: puts the samples in order, with one for each parameter.
void MergeRepeats(Problem& problem);

// 1 if a graph rises on the whole, else -1.
int DirectionOf(const Samples& samples);

// Moves values to the nearest that the problem's bounds and direction allow, and takes that out of
// their allowances. Returns how many moved further than their allowance. A direction requires
// MergeRepeats.
int64_t KeepToRules(Problem& problem);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_BETWEEN_TARGETS_H_
