// What Measure says of functions, as against shapes.

#ifndef SERVER_OPERATIONS_QUERY_GRAPH_MEASURES_H_
#define SERVER_OPERATIONS_QUERY_GRAPH_MEASURES_H_

#include "batten/v1/measure.pb.h"
#include "server/operations/query/asking.h"

namespace batten::operations {

// Whether all of its patches are functions, with the same parameters.
bool IsOfGraphs(const query::Figure& figure);

// Sets the extrema of graphs, and the roots of those with one parameter.
absl::Status AddExtremaAndRoots(Compute& compute, const query::Figure& graphs,
                                v1::Measures& measures, Job& job);

// Sets the integral of fields, and its error.
absl::Status AddFieldIntegral(Compute& compute, const Patches& fields, double tolerance,
                              v1::Measures& measures);

// Sets all that a terrain or height surface has, from sums over its cells.
absl::Status MeasureGround(Compute& compute, const query::Figure& ground, double tolerance,
                           v1::Measures& measures, Job& job);

void SetBounds(const Box3& box, v1::Measures& measures);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_QUERY_GRAPH_MEASURES_H_
