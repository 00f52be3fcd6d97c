#ifndef SERVER_GEOMETRY_METHODS_CONSTRUCT_TRANSLATION_H_
#define SERVER_GEOMETRY_METHODS_CONSTRUCT_TRANSLATION_H_

#include "server/geometry/methods/construct/surface.h"

namespace batten::construct {

// The surface (a(u) + b(v)) / 2 of Vršek and Lávička, for two curves in space. It is singular where
// their tangents are parallel. Returns InvalidArgument if they are so everywhere.
absl::StatusOr<Surface> TranslationSurface(Compute& compute, const Nurbs& a, const Nurbs& b);

}  // namespace batten::construct

#endif  // SERVER_GEOMETRY_METHODS_CONSTRUCT_TRANSLATION_H_
