// Guides are points between the samples, where the data makes its likeliest course. A tolerance
// binds a spline only at its samples; guides show whether it strays elsewhere, and hold it there.

#ifndef SERVER_GEOMETRY_FIT_BETWEEN_GUIDES_H_
#define SERVER_GEOMETRY_FIT_BETWEEN_GUIDES_H_

#include <optional>
#include <vector>

#include "server/geometry/core/coverage.h"
#include "server/geometry/fit/problem.h"

namespace batten::fit {

// No guide is surer than this many deviations of the data's noise.
inline constexpr double kNoiseDoubts = 3;
// In a gap, none is surer than this share of the range of the heights.
inline constexpr double kGapDoubt = 0.02;

struct Guides {
  Samples samples;
  // For each: how far from it another sound guess might lie.
  std::vector<double> doubts;
  // Where known: the standard deviation of the data's noise, and the most by which a sample's
  // neighbours miss it.
  std::optional<double> noise;
  double largest_miss = 0;
  // See Problem.
  std::optional<double> aspect;
  // Whether the data has neither steps nor rough ground.
  bool smooth = false;
};

// For a function of one variable, whose parameters strictly rise. Each interval gets `density`
// guides, and a wide one more. With `monotone`, they lie between the values at its ends.
absl::StatusOr<Guides> GraphGuides(const Samples& samples, int density, bool monotone, Job& job);

// For a curve whose parameters do not fall. They do not depend on the parameters' spacing.
Guides PathGuides(const Samples& samples, int density, bool periodic);

// For heights, among and near them. There are about `density` + 1 for each, and some thousands at
// least.
absl::StatusOr<Guides> HeightGuides(const Samples& samples, const Coverage& coverage, int density,
                                    Job& job);

// A cubic through one value over parameters that strictly rise, which between any two of them
// keeps from one value to the other.
NurbsDefinition MonotoneInterpolant(const Samples& samples);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_BETWEEN_GUIDES_H_
