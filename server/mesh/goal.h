#ifndef SERVER_MESH_GOAL_H_
#define SERVER_MESH_GOAL_H_

#include "server/mesh/layout.h"
#include "server/mesh/tessellator.h"

namespace batten::mesh {

// What valid options ask of one model.
struct Goal {
  // Without a budget of triangles, refuses what is out of reach.
  static absl::StatusOr<Goal> For(const Layout& layout, const TessellationOptions& options);

  // Completes a summary with the tolerance, and with whether and why it was missed.
  TessellationSummary Judge(TessellationSummary reached, bool loosened) const;

  TessellationOptions options;
  double tolerance = 0;
  // Smaller distances drown in the rounding of doubles.
  double least_tolerance = 0;
  Criteria criteria;
};

}  // namespace batten::mesh

#endif  // SERVER_MESH_GOAL_H_
