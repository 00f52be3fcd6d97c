// For formats that trim each surface by itself, and know nothing of edges.

#ifndef SERVER_GEOMETRY_BREP_LOOSE_FACES_H_
#define SERVER_GEOMETRY_BREP_LOOSE_FACES_H_

#include <vector>

#include "server/geometry/brep/definition.h"

namespace batten::brep {

// The trim along all of a valid spline curve.
Trim WholeTrim(NurbsDefinition curve);

Loop RectangleLoop(const Interval& u, const Interval& v);

// A valid spline surface, bounded by its domain.
Face WholeFace(NurbsDefinition surface);

// Makes a model of faces whose trims have only curves and stations. Within a loop they come in
// order, but each trim and each loop may run either way. Every trim gets an edge of its own, good
// to `tolerance`, and those along poles go.
absl::StatusOr<Definition> FromLooseFaces(std::vector<Face> faces, double tolerance = 0);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_LOOSE_FACES_H_
