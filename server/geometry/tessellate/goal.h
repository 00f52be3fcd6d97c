#ifndef SERVER_GEOMETRY_TESSELLATE_GOAL_H_
#define SERVER_GEOMETRY_TESSELLATE_GOAL_H_

#include <functional>

#include "server/geometry/tessellate/criteria.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten::mesh {

// What must be known of a model to set its goal.
struct Extent {
  double diagonal = 0;
  // The largest coordinate.
  double magnitude = 0;
  std::function<double(const Criteria&)> estimate_triangles;
};

// What valid options ask of one model.
struct Goal {
  // Without a budget of triangles, refuses what is out of reach.
  static absl::StatusOr<Goal> For(const Extent& extent, const TessellationOptions& options);

  // Completes a summary with the tolerance, and with whether and why it was missed.
  TessellationSummary Judge(TessellationSummary reached, bool loosened) const;

  TessellationOptions options;
  double tolerance = 0;
  // Smaller distances drown in the rounding of doubles.
  double least_tolerance = 0;
  Criteria criteria;
  double diagonal = 0;
  // Of the triangles that the criteria need.
  double estimate = 0;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_GOAL_H_
