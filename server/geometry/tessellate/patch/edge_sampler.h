#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_EDGE_SAMPLER_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_EDGE_SAMPLER_H_

#include <span>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/tessellate/criteria.h"
#include "server/geometry/tessellate/patch/topology.h"

namespace batten::mesh {

// The one polyline that all the faces along an edge share.
struct EdgeSamples {
  std::vector<Vec3> points;
  // For each use of the edge, the t of each point.
  std::vector<std::vector<double>> parameters;
  // The largest distance from any use to the polyline.
  double max_error = 0;
  // The largest turn of the tangent along a segment, in radians.
  double max_turn = 0;
};

// Places few, evenly loaded segments on an edge or curve. On a surface's edge the faces' normals
// count too: a straight edge on a twisted face needs vertices, or no triangle beside it could fit.
absl::StatusOr<EdgeSamples> SampleEdge(const Edge& edge, std::span<const SidePath> paths,
                                       double weld_distance, const Criteria& criteria, Job& job);

// Takes an edge's polyline from one of its uses, whose face is kept. The error is infinite if that
// face's border has no vertices at the edge's ends.
absl::StatusOr<EdgeSamples> AdoptEdge(const Edge& edge, const EdgeUse& kept,
                                      std::span<const SidePath> paths, double weld_distance);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_EDGE_SAMPLER_H_
