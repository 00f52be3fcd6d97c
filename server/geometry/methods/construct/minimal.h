#ifndef SERVER_GEOMETRY_METHODS_CONSTRUCT_MINIMAL_H_
#define SERVER_GEOMETRY_METHODS_CONSTRUCT_MINIMAL_H_

#include <string_view>

#include "server/geometry/methods/construct/surface.h"

namespace batten::construct {

// The rational minimal surface of Vršek and Lávička for the typed functions g and h, or its offset;
// see MinimalSurface in construct.proto. Returns InvalidArgument for a pole in the domain, a degree
// past the limit, and functions that give no surface.
absl::StatusOr<Surface> MinimalSurface(Compute& compute, std::string_view g, std::string_view h,
                                       const Rectangle& domain, double offset);

}  // namespace batten::construct

#endif  // SERVER_GEOMETRY_METHODS_CONSTRUCT_MINIMAL_H_
