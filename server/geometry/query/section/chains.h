#ifndef SERVER_GEOMETRY_QUERY_SECTION_CHAINS_H_
#define SERVER_GEOMETRY_QUERY_SECTION_CHAINS_H_

#include <vector>

#include "server/geometry/query/section/cutter.h"

namespace batten::query {

struct Chain {
  // A closed one ends with its first point again.
  std::vector<Vec3> points;
  bool closed = false;
};

struct Chains {
  std::vector<Chain> chains;
  // The longest step from the end of one stroke to the start of the next.
  double widest_joint = 0;
};

// Joins the nearest ends first. Strokes on closed shells always end up in loops. Others join across
// up to `reach`, and either way round. Points that are within `slack` become one.
Chains JoinStrokes(const Strokes& strokes, double reach, double slack);

// Drops the points that the tolerance does not need, and returns the error that this adds.
double Thin(Chain& chain, double tolerance);

// Cubic pieces through some of the points, which turn smoothly except at corners. Adds to `error`.
NurbsDefinition ToCubics(const Chain& chain, double tolerance, double& error);

// Of degree 1, by length.
NurbsDefinition ToPolyline(std::span<const Vec3> points);

// Positive for a closed chain that runs counter-clockwise about the normal.
double AreaOf(const Chain& chain, const Vec3& normal);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SECTION_CHAINS_H_
