#ifndef SERVER_GEOMETRY_METHODS_CONSTRUCT_SURFACE_H_
#define SERVER_GEOMETRY_METHODS_CONSTRUCT_SURFACE_H_

#include <memory>
#include <vector>

#include "server/geometry/core/common_zeros.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten::construct {

// A surface that was constructed, with the places where its parameterization is singular.
struct Surface {
  std::shared_ptr<const Nurbs> nurbs;
  std::vector<CommonZeros::Zero> singular;
  // The largest distance found between it and its formula.
  double max_error = 0;
};

}  // namespace batten::construct

#endif  // SERVER_GEOMETRY_METHODS_CONSTRUCT_SURFACE_H_
